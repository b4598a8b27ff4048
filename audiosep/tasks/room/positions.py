"""Where each source is, for the report; and where one that moves is at each time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from audiosep.algorithms.diarization.sections import Diarization
from audiosep.algorithms.tdoa import TdoaSearch
from audiosep.models.spatial import Tdoas
from audiosep.runtime.arrays import Real
from audiosep.tasks.room.walks import Walk

_POOLED = 4
"""Segments, a second's worth, that give one position along a walk."""


class Sightings:
    """The direct path that explains the most in each segment of a recording."""

    def __init__(self) -> None:
        self._seconds: list[Real] = []
        self._paths: list[Tdoas] = []

    def add(self, search: TdoaSearch, patches: Real, segments: Real) -> None:
        """The times of the search's `patches`, and of the `segments`, are the recording's."""
        nearest = np.searchsorted((segments[1:] + segments[:-1]) / 2, patches)
        heard = np.unique(nearest)
        self._seconds.append(segments[heard])
        self._paths.append(search.of_patches((heard[:, None] == nearest).astype(np.float32)))

    def of(self, talk: Diarization) -> tuple[Tdoas, list[Walk | None]]:
        """Each talker's usual path, and the walk of each who moves."""
        seconds = np.concatenate(self._seconds)
        paths = Tdoas(*map(np.concatenate, zip(*self._paths, strict=True)))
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


def positions_of(paths: Tdoas, walks: Sequence[Walk | None]) -> list[dict[str, Any]]:
    """As `Findings.positions` has them."""
    positions = paths.described()
    for position, walk in zip(positions, walks, strict=False):
        if walk:
            steps = zip(walk.seconds.round(2).tolist(), walk.paths.described(), strict=True)
            position["path"] = [{"seconds": seconds, **one} for seconds, one in steps]
    return positions


def _median(paths: Tdoas) -> tuple[Real, Real]:
    gains = np.median(paths.gains, 0)
    return np.median(paths.delays, 0), gains / np.linalg.norm(gains)


def _stacked(rows: list[tuple[Real, Real]]) -> Tdoas:
    return Tdoas(np.array([delays for delays, _ in rows]), np.array([gains for _, gains in rows]))
