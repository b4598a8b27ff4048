"""Direct paths of sources in a room, from the onsets that reverberation has not yet reached.

Every patch (one band of one frame) gets a GCC-PHAT function for each microphone. Paths are then
picked to explain the most patches. A peak picker would miss a source that owns few of them, and
would take the side lobes of a strong one for sources.
"""

from itertools import pairwise

import numpy as np

from audiosep.models.spatial import Paths
from audiosep.runtime import threads
from audiosep.runtime.arrays import TINY, Index, Real, energy
from audiosep.transforms.stft import Stft

_WINDOW_MS = 32
_EDGES_HZ = (60, 1000, 3000, 8001)
_FRAMES = 700

_LAGS = np.linspace(-6e-3, 6e-3, 1537)
"""Delays tried, in seconds: microphones may be up to 2 m apart."""

_MOST_COUNTED = 8


def find_paths(audio: Real, rate: float, sources: int | None) -> Paths:
    """The paths of `sources` sources in `audio` (channel, sample), or of two or more, counted."""
    search = Search(audio, rate)
    return search.paths(sources or max(search.count, 2))


class Search:
    """The paths that might explain `audio` (channel, sample)."""

    def __init__(self, audio: Real, rate: float) -> None:
        self._middle = (len(audio) - 1) // 2
        self._correlation, self._levels, self._mass = _patches(audio, rate, self._middle)
        peaks = threads.each(lambda one: one.argmax(0), self._correlation)
        self._candidates = np.unique(np.transpose(peaks), axis=0)
        self._scores = self._fit(self._candidates)
        self._greedy: list[tuple[int, float]] = []

    @property
    def count(self) -> int:
        """Sources are the paths that explain clearly more than the echoes picked after them."""
        gains = np.diff([0, *(total for _, total in self._best(_MOST_COUNTED + 3))])
        real = (gains[:-3] > 0.05 * gains[0]) & (gains[:-3] > 4 * gains[3:])
        return int(max([1, *np.flatnonzero(real) + 1]))

    def paths(self, sources: int) -> Paths:
        """Those that explain the most together: greedily, then by swaps."""
        chosen = [row for row, _ in self._best(sources)]
        for j in 2 * list(range(sources)):
            chosen[j], _ = _best_addition(self._scores, chosen[:j] + chosen[j + 1 :])
        lags = self._candidates[chosen]
        for _ in range(3):  # As in k-means: each path moves to the peak of the patches it wins.
            score = self._fit(lags)
            members = score * (score == score.max(0))
            lags = (self._correlation @ members.T).argmax(1).T
        delays = np.insert(_LAGS[lags], self._middle, 0, axis=1)
        gains = (members @ self._levels.T).astype(float) + 1e-12
        order = np.argsort(delays[:, 0] - delays[:, -1], kind="stable")
        return Paths(delays[order], (gains / np.linalg.norm(gains, axis=1, keepdims=True))[order])

    def _best(self, count: int) -> list[tuple[int, float]]:
        while len(self._greedy) < count:
            self._greedy.append(_best_addition(self._scores, [row for row, _ in self._greedy]))
        return self._greedy[:count]

    def _fit(self, lags: Index) -> Real:
        """How well (path, patch) the paths with `lags` (path, other channel) explain each patch."""
        total = sum(c[lag] for c, lag in zip(self._correlation, lags.T, strict=True))
        return np.maximum(total / len(self._correlation), 0) ** 2 * np.sqrt(self._mass)


def _patches(audio: Real, rate: float, middle: int) -> tuple[Real, Real, Real]:
    """GCC against `middle` (other channel, lag, patch), levels (channel, patch) and weights."""
    stft = Stft.lasting(_WINDOW_MS, rate)
    spectra = stft.forward(audio)[:, stft.band(0, _EDGES_HZ[-1])]
    power = energy(spectra).sum(0) + np.float32(1e-12)
    before = np.maximum(np.roll(power, 2, axis=1), np.roll(power, 4, axis=1))
    audible = power / (power + 1e-5 * power.mean() + 0.05 * power.mean(1, keepdims=True))
    weights = np.maximum(1 - 4 * before / power, 0) ** 2 * audible
    frames = np.argsort(-weights.sum(0), kind="stable")[: _FRAMES * 8 // max(len(audio), 8)]

    def in_band(edges: tuple[float, float]) -> tuple[Real, Real, Real]:
        band = stft.band(edges[0], edges[1] - 1)
        x, own, level = (one[..., band, :].take(frames, -1) for one in (spectra, weights, power))
        share, size = own / ((mass := own.sum(0)) + TINY), np.abs(x)
        phases = x * (1 / (size + np.float32(1e-12)))
        angle = (2 * np.pi * np.outer(_LAGS, stft.frequencies[band])).astype(np.float32)
        part = np.delete(phases, middle, axis=0) * (phases[middle].conj() * share)
        basis = np.concatenate([np.cos(angle), -np.sin(angle)], axis=1)
        correlation = basis @ np.concatenate([part.real, part.imag], axis=1)
        return correlation, (size * (share / np.sqrt(level))).sum(1), mass

    widest_first = threads.each(in_band, [*pairwise(_EDGES_HZ)][::-1])
    correlation, levels, mass = zip(*widest_first[::-1], strict=True)
    return np.concatenate(correlation, -1), np.concatenate(levels, -1), np.concatenate(mass)


def _best_addition(score: Real, chosen: list[int]) -> tuple[int, float]:
    totals = np.maximum(score, score[chosen].max(0, initial=0)).sum(1)
    return int(totals.argmax()), float(totals.max())
