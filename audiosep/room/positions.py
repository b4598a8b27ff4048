"""Where each source is, for the report; and where one that moves is at each time."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from audiosep.models.spatial import Paths
from audiosep.room.conversation import Conversation
from audiosep.room.paths import Search
from audiosep.room.walks import Walk
from audiosep.runtime.arrays import Real

_POOLED = 4
"""Moments, a second's worth, that give one position along a walk."""


class Sightings:
    """The direct path that explains the most in each moment of a recording."""

    def __init__(self) -> None:
        self._seconds: list[Real] = []
        self._paths: list[Paths] = []

    def add(self, search: Search, patches: Real, moments: Real) -> None:
        """The times of the search's `patches`, and of the `moments`, are the recording's."""
        nearest = np.searchsorted((moments[1:] + moments[:-1]) / 2, patches)
        heard = np.unique(nearest)
        self._seconds.append(moments[heard])
        self._paths.append(search.of_patches((heard[:, None] == nearest).astype(np.float32)))

    def of(self, talk: Conversation) -> tuple[Paths, list[Walk | None]]:
        """Each talker's usual path, and the walk of each who moves."""
        seconds = np.concatenate(self._seconds)
        paths = Paths(*map(np.concatenate, zip(*self._paths, strict=True)))
        usual, walks = [], list[Walk | None]()
        for talker, moving in zip(talk.talkers, talk.moving, strict=True):
            own = np.flatnonzero(np.isin(seconds, talker.leading))
            own = own if len(own) else np.arange(len(seconds))
            usual.append(_median(paths.taking(own)))
            steps = np.split(own, np.flatnonzero(np.diff(own // _POOLED)) + 1)
            steps = [step for step in steps if len(step) > 1] * moving
            along = _stacked([_median(paths.taking(step)) for step in steps])
            walks.append(
                Walk(np.array([seconds[step].mean() for step in steps]), along) if steps else None
            )
        return _stacked(usual), walks


def positions_of(paths: Paths, walks: Sequence[Walk | None] = ()) -> list[dict[str, Any]]:
    """As `Findings.positions` has them."""
    positions: list[dict[str, Any]] = []
    for delays, gains, walk in zip_longest(*paths, walks):
        positions.append(
            {"gains": gains.round(5).tolist(), "delays_ms": (1000 * delays).round(5).tolist()}
        )
        if walk:
            times = walk.seconds.round(2).tolist()
            positions[-1]["path"] = [
                {"seconds": t, **one}
                for t, one in zip(times, positions_of(walk.paths), strict=True)
            ]
    return positions


def _median(paths: Paths) -> tuple[Real, Real]:
    gains = np.median(paths.gains, 0)
    return np.median(paths.delays, 0), gains / np.linalg.norm(gains)


def _stacked(rows: list[tuple[Real, Real]]) -> Paths:
    return Paths(np.array([delays for delays, _ in rows]), np.array([gains for _, gains in rows]))
