"""Recordings of one performance on a common clock, the first one's, and what to say of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Any, Literal

import numpy as np

from audiosep.dsp.clock import Clock, on_clock
from audiosep.dsp.sinc import EXACT
from audiosep.errors import InputError
from audiosep.run import Progress
from audiosep.runtime import threads
from audiosep.runtime.signal import Lazy, Signal
from audiosep.tasks.tracks import Placement, Take, place

_BRIEFEST_SECONDS = 1e-4
"""Less than this is a rounding error between two jumps."""

_MOST_NAMED = 6
"""Times in one sentence."""


@dataclass(frozen=True)
class Timing:
    """How one recording lies against the first."""

    state: Literal["first", "in step", "out of step", "unrelated", "unchecked"]
    offset_seconds: float = 0
    """How much later it begins."""
    drift_ppm: float = 0
    """How many more samples its clock counts in a million, on average."""
    dropouts: list[dict[str, float]] = field(default_factory=list)
    """Each has `at`, in its own seconds, and the `seconds` lost: negative if the first did."""
    pieces: list[dict[str, float]] = field(default_factory=list)
    """What lies between those, if it is out of step: its own seconds at the `start` and `end`, the
    `offset_seconds` to add to the start for the first one's time, and the `drift_ppm`."""


@dataclass(frozen=True)
class Arrangement:
    takes: Mapping[str, Take]
    places: Mapping[str, Placement]

    @property
    def rate(self) -> float:
        return next(iter(self.takes.values())).rate

    @property
    def moved(self) -> bool:
        return any(one.clock for one in self.places.values())

    def clock(self, name: str) -> Clock:
        return self.places[name].clock or Clock.line()

    def span(self, name: str) -> tuple[float, float]:
        """When a recording begins and ends, on the common clock."""
        start, stop = self.clock(name).inverse([0, self.takes[name].seconds]).tolist()
        return start, stop

    def extent(self, rate: float) -> range:
        """The samples at `rate` from the earliest start to the latest end."""
        starts, stops = zip(*map(self.span, self.takes), strict=True)
        return range(math.floor(min(starts) * rate + 0.5), math.ceil(max(stops) * rate - 0.5))

    def laid(self, name: str, rate: float, samples: range, reach: int = EXACT) -> Signal:
        """A recording at these `samples` of the common clock."""
        audio, own, _ = self.takes[name]
        clock = self.clock(name).since(samples.start / rate)
        return on_clock(audio, own, clock, rate, len(samples), reach)

    def side_by_side(self, rate: float, samples: range, reach: int = EXACT) -> Lazy:
        """The same for the channels of all."""
        each = [self.laid(name, rate, samples, reach) for name in self.takes]
        shape = sum(map(len, each)), len(samples)
        return Lazy(shape, lambda a, b: np.concatenate([audio[:, a:b] for audio in each]))

    @property
    def short(self) -> dict[str, int]:
        """If none was moved, the samples by which each recording falls short of the longest."""
        longest = max(take.seconds for take in self.takes.values())
        lacks = {
            name: int((longest - one.seconds) * one.rate + 1e-3) for name, one in self.takes.items()
        }
        same = len({take.rate for take in self.takes.values()}) == 1
        return {name: lack for name, lack in lacks.items() if lack and same and not self.moved}

    @property
    def padding(self) -> list[str]:
        """A sentence for each that is `short`."""
        longest = max(self.takes, key=lambda name: self.takes[name].seconds)
        return [
            f"{name} is {lack / self.rate:.3f} s ({lack} sample{'s' * (lack > 1)}) shorter than "
            f"{longest}; it was padded with silence at its end."
            for name, lack in self.short.items()
        ]

    @property
    def timings(self) -> dict[str, Timing]:
        return {name: self._timing(name) for name in self.takes}

    def _timing(self, name: str) -> Timing:
        (clock, root, *_), first = self.places[name], next(iter(self.takes))
        if name == first or root in (None, name):
            return Timing("first" if name == first else "unrelated" if root else "unchecked")
        if clock is None:
            return Timing("in step")
        common, own, running = np.diff(clock.common), np.diff(clock.own), clock.running
        drift = 1e6 * float(own[running].sum() / common[running].sum() - 1)
        dropouts = [
            {"at": round(float(clock.own[k]), 2), "seconds": round(float(common[k] - own[k]), 4)}
            for k in np.flatnonzero(~running)
        ]
        jumps, pieces = np.flatnonzero(~running), []
        starts, ends = np.r_[0, clock.own[jumps + 1]], [*clock.own[jumps], self.takes[name].seconds]
        times = np.r_[self.span(name)[0], clock.common[jumps + 1]]
        lengths = np.r_[clock.common[jumps], self.span(name)[1]] - times
        for start, end, time, length in np.c_[starts, ends, times, lengths].tolist():
            if end - start > _BRIEFEST_SECONDS:
                pieces.append(
                    {
                        "start": round(start, 3),
                        "end": round(end, 3),
                        "offset_seconds": round(time - start, 5) + 0,
                        "drift_ppm": round(1e6 * ((end - start) / length - 1), 1) + 0,
                    }
                )
        offset = round(self.span(name)[0], 5)
        return Timing("out of step", offset, round(drift, 1) + 0, dropouts, pieces)

    def lost(self, name: str) -> list[tuple[float, float]]:
        """The spans of a recording, in its own seconds, for which the common clock has no place."""
        clock = self.clock(name)
        cut = np.flatnonzero(~clock.running & (clock.speeds > 1))
        return [
            (a, b) for a, b in clock.own[np.c_[cut, cut + 1]].tolist() if b - a > _BRIEFEST_SECONDS
        ]

    @property
    def cuts(self) -> list[str]:
        """A sentence for each that has `lost` sound when it is laid on the common clock."""
        return [
            f"{sum(b - a for a, b in spans):.3f} s of {name} are left out, {when(spans)}, where "
            f"{next(iter(self.takes))} was not recording; to keep them, name {name} first."
            for name in self.takes
            if (spans := self.lost(name))
        ]

    @property
    def decisions(self) -> list[dict[str, Any]]:
        return [one.decision.described() for one in self.places.values() if one.decision]

    @property
    def strangers(self) -> str | None:
        """A clause that names the recordings that share no sound with the rest, if any."""
        roots = [one.root for one in self.places.values()]
        main = max(roots, key=roots.count)
        if not (apart := [name for name, one in self.places.items() if one.root != main]):
            return None
        if len(apart) == len(roots) - 1:
            return f"{listed(list(self.takes))} share no sound"
        rest = [name for name in self.takes if name not in apart]
        return f"{listed(apart)} share{'s' * (len(apart) == 1)} no sound with {listed(rest)}"

    @property
    def warnings(self) -> list[str]:
        unmoved = [f"{one}, so nothing was moved to match." for one in [self.strangers] if one]
        return unmoved + [
            f"The offset of {name} is in doubt: the sound that it shares repeats, and fits as well "
            f"{one.doubt:.2f} s away. Check it against something that happens only once."
            for name, one in self.places.items()
            if one.doubt
        ]


def arrange(
    takes: Mapping[str, Take], progress: Progress | None = None, *, align: bool = True
) -> Arrangement:
    """Find each recording's clock. Without `align`, all are taken to be in step."""
    if not align or len(takes) < 2:
        return Arrangement(takes, dict.fromkeys(takes, Placement()))
    report, ticks = progress or (lambda *_: None), count()

    def tick() -> None:
        report(next(ticks) / len(takes), "aligning")

    with threads.one_blas_thread():
        tick()
        return Arrangement(takes, place(takes, tick))


def in_step(
    takes: Mapping[str, Take], progress: Progress | None = None
) -> tuple[Arrangement, dict[str, Signal], range]:
    """Each recording at the first one's rate, over the samples that any covers, and those."""
    found = arrange(takes, progress)
    if found.strangers:
        raise InputError(
            f"{found.strangers}; give only recordings of one performance, "
            "whose speeds differ by under 0.25%."
        )
    samples = found.extent(found.rate)
    return found, {name: found.laid(name, found.rate, samples) for name in takes}, samples


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def when(spans: Sequence[tuple[float, float]]) -> str:
    """Such as "at 0:07 and from 1:25 to 1:33"."""

    def stamp(seconds: float) -> str:
        hours, rest = divmod(max(round(seconds), 0), 3600)
        return (
            f"{hours}:{rest // 60:02}:{rest % 60:02}" if hours else f"{rest // 60}:{rest % 60:02}"
        )

    named = [
        f"at {stamp(a)}" if b - a < 1 else f"from {stamp(a)} to {stamp(b)}"
        for a, b in spans[:_MOST_NAMED]
    ]
    if more := spans[_MOST_NAMED:]:
        named.append(f"{len(more)} more time{'s' * (len(more) > 1)} up to {stamp(more[-1][1])}")
    return listed(named)
