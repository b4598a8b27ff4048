"""A recorder's time against a common one, and audio resampled from the one to the other."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from audiosep.dsp.sinc import EXACT, interpolate
from audiosep.runtime.arrays import Real
from audiosep.runtime.signal import Lazy, Signal

INSTANT = 1e-7
"""Seconds that pass on one side of a jump, so that both times always rise."""


@dataclass(frozen=True, eq=False)
class Clock:
    """Straight lines through two or more rising points, in seconds, continued past both ends.

    Where a recorder has dropped samples, `own` stands still; where the common one has, `common`.
    """

    common: Real
    own: Real

    @classmethod
    def line(cls, time: float = 0, lead: float = 0, drift: float = 0) -> Self:
        """A clock that is `lead` seconds ahead at the common `time`, and gains `drift` a second."""
        return cls(np.array([time, time + 1.0]), np.array([time + lead, time + lead + 1 + drift]))

    def __call__(self, common: ArrayLike) -> Real:
        """The recorder's own times."""
        piece = self.piece_at(common)
        return self.own[piece] + self.speeds[piece] * (common - self.common[piece])

    def piece_at(self, common: ArrayLike) -> np.ndarray:
        return np.searchsorted(self.common[1:-1], common, "right")

    @property
    def speeds(self) -> Real:
        return np.diff(self.own) / np.diff(self.common)

    @property
    def running(self) -> np.ndarray:
        """For each piece, whether it is no jump."""
        return np.abs(np.log2(self.speeds)) < 1

    @property
    def inverse(self) -> "Clock":
        return Clock(self.own, self.common)

    def after(self, other: "Clock") -> "Clock":
        """This clock against `other`'s common time, if its own common time is `other`'s own."""
        common = np.union1d(other.common, other.inverse(self.common))
        own = self(other(common))
        rising = np.minimum(np.diff(common), np.diff(own)) > INSTANT / 100
        return Clock(common[np.append(True, rising)], own[np.append(True, rising)])

    def since(self, common: float) -> "Clock":
        """With the common time counted from `common`."""
        return Clock(self.common - common, self.own)


def on_clock(
    audio: Signal, rate: float, clock: Clock, target: float, samples: int, reach: int = EXACT
) -> Lazy:
    """So many `samples` of `audio` (channel, sample), from the common time 0, at the rate `target`.

    It is silent where the recorder was not running, and the same however it is sliced. Where
    samples fall on samples, they are copied.
    """
    speeds, running, edges = clock.speeds, clock.running, np.ceil(clock.common[1:-1] * target)
    firsts = (clock.own[:-1] - speeds * clock.common[:-1]) * rate

    def fetch(start: int, stop: int) -> Real:
        out = np.zeros((len(audio), stop - start), np.float32)
        low, high = np.searchsorted(edges, (start, stop), "right")
        for k, (a, b) in enumerate(pairwise([start, *edges[low:high].astype(int), stop]), low):
            first, step = float(firsts[k]), float(speeds[k] * rate / target)
            a = max(a, math.ceil((-0.5 - first) / step))
            b = min(b, math.ceil((audio.shape[1] - 0.5 - first) / step))
            if running[k] and a < b:
                part = interpolate(audio, first, step, range(a, b), rate / target, reach)
                if b - a == stop - start:
                    return part
                out[:, a - start : b - start] = part
        return out

    return Lazy((len(audio), samples), fetch)
