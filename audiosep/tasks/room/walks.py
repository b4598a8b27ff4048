"""Follow sources that move: a direct path for each of them in every quarter of a second."""

from typing import NamedTuple

import numpy as np

from audiosep.algorithms.tdoa import TdoaSearch
from audiosep.algorithms.viterbi import viterbi
from audiosep.models.spatial import Tdoas
from audiosep.runtime.arrays import TINY, Index, Real

STEP_SECONDS = 0.25

_PLACES = 200
"""Of the candidates, so many that explain the most in some step."""

_STRIDE, _STRIDE_COST = 0.25, 0.35
"""A brisk step changes the delays by this part of their spread, and costs this part of what the
best path explains in a usual step. The cost grows with the square."""

_STIR_COST = 0.1
"""And in proportion to the step, so that noise moves nobody who sits."""


class Walk(NamedTuple):
    seconds: Real
    paths: Tdoas
    """One for each of those times."""

    def stations(self, seconds: Real, count: int) -> tuple[Real, Tdoas]:
        """So many fixed places along the way: how near (place, time) each is, and their paths.

        Each has an equal part of the way's time, and fades into the next.
        """
        delays = self.paths.delays - self.paths.delays.mean(0)
        order = np.argsort(np.linalg.svd(delays, full_matrices=False)[0][:, 0], kind="stable")
        along = np.interp(seconds, self.seconds, (np.argsort(order) + 0.5) / len(order))
        distances = np.abs((along * count - 0.5).clip(0, count - 1) - np.arange(count)[:, None])
        middles = order[((np.arange(count) + 0.5) / count * len(order)).astype(int)]
        return (2 - 3 * distances).clip(0, 1), self.paths.taking(middles)


class Walks:
    """The ways through the candidates of a `search` that explain the most."""

    def __init__(self, search: TdoaSearch) -> None:
        self._search = search
        self._steps = (search.times / STEP_SECONDS).astype(int).clip(0)
        self._pool = np.eye(self._steps.max() + 1, dtype=np.float32)[self._steps]
        pooled = search.scores @ self._pool
        merit = (pooled / (pooled.max(0) + TINY)) ** 4 @ np.sqrt(pooled.max(0))
        winners = np.isin(np.arange(len(pooled)), pooled.argmax(0))
        self._kept = np.lexsort((-merit, ~winners))[:_PLACES]
        self._scores, lags = search.scores[self._kept], search.candidates[self._kept]
        squares = np.square(lags[:, None] - lags).sum(2)
        weights = np.bincount(self._scores.argmax(0), self._scores.max(0) ** 2, len(lags)) + TINY
        spread = np.sqrt(squares) @ weights @ weights / weights.sum() ** 2
        strides = np.sqrt(squares) / (_STRIDE * spread + 1)
        self._costs = pooled.max(0).mean() * (_STRIDE_COST * strides**2 + _STIR_COST * strides)

    def best(self, count: int) -> list[Index]:
        """Each way's candidate in every step, found greedily."""
        ways: list[Index] = []
        for _ in range(count):
            ways.append(self._addition(ways))
        return ways

    def settled(self, ways: list[Index]) -> list[Index]:
        """Each found again, given the others."""
        ways = list(ways)
        for j in range(len(ways)):
            ways[j] = self._addition(ways[:j] + ways[j + 1 :])
        return ways

    def scores(self, ways: list[Index]) -> Real:
        """How much (way, patch) each explains of each patch."""
        rows = np.array(ways, int).reshape(len(ways), len(self._pool.T))[:, self._steps]
        return self._scores[rows, np.arange(len(self._steps))]

    def walk(self, way: Index) -> Walk:
        members = np.tile(self.scores([way]), (len(way), 1))
        paths = self._search.along(self._search.candidates[self._kept[way]], members)
        return Walk((np.arange(len(way)) + 0.5) * STEP_SECONDS, paths)

    def _addition(self, others: list[Index]) -> Index:
        taken = self.scores(others).max(0, initial=0)
        return viterbi(np.maximum(self._scores - taken, 0) @ self._pool, -self._costs)
