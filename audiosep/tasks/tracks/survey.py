"""Survey a whole recording: its leaks, or if its paths change, those between each two changes."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from audiosep.runtime.arrays import TINY, Index, Real
from audiosep.runtime.signal import Lazy, Signal
from audiosep.tasks.tracks.change_points import changes
from audiosep.tasks.tracks.leaks import Leaks, measure
from audiosep.tasks.tracks.paths import LowEnd

_STRETCH_SECONDS, _STRETCHES = 10, 12
"""The survey hears about this many stretches, and at least one for each track."""


class Epoch(NamedTuple):
    """Samples between which no path changes."""

    start: int
    stop: int
    leaks: Leaks


def find_epochs(audio: Signal, rate: float, tracks: Index, bass: LowEnd) -> list[Epoch]:
    """Those of `audio` (channel, sample), whose channels lie in `tracks`. `bass` holds it too."""
    second, samples = max(round(rate), 1), audio.shape[1]
    powers = np.array(
        [
            np.square(audio[:, start : start + second], dtype=float).mean(1)
            for start in range(0, samples, second)
        ]
    )

    def surveyed(start: int, stop: int) -> Epoch:
        first, last = -(-start // second), stop // second if stop < samples else len(powers)
        part = _part(audio, first * second, last * second)
        return Epoch(start, stop, _survey(part, rate, tracks, powers[first:last]))

    whole = surveyed(0, samples)
    edges = [0, *(round(time * rate) for time in changes(bass, whole.leaks)), samples]
    return [surveyed(*both) for both in pairwise(edges)] if edges[2:] else [whole]


def _part(audio: Signal, start: int, stop: int) -> Lazy:
    shape = len(audio), min(stop, audio.shape[1]) - start
    return Lazy(shape, lambda a, b: audio[:, start + a : start + b])


def _survey(audio: Signal, rate: float, tracks: Index, powers: Real) -> Leaks:
    """The leaks, from the stretches in which each track most stands out, however rare they are.

    `powers` is (second, channel).
    """
    second, live = max(round(rate), 1), np.count_nonzero(powers, 0)
    scales = np.where(live, np.sqrt(powers.sum(0) / np.maximum(live, 1)), 1)
    relative = powers / np.where(live, powers.max(0), 1)
    prominence = relative**1.5 / (relative.sum(1, keepdims=True) + TINY)
    firsts = np.arange(0, len(powers), _STRETCH_SECONDS)
    if len(firsts) > _STRETCHES:
        ranked = np.argsort(-np.add.reduceat(prominence, firsts), axis=0, kind="stable")
        firsts = firsts[np.unique(ranked[: -(-_STRETCHES // len(audio))])]
    stretches = [_part(audio, k * second, (k + _STRETCH_SECONDS) * second) for k in firsts.tolist()]
    return measure(stretches, rate, tracks, scales)
