"""Follow the lead of one clock over another, outwards from an anchor, until it is lost."""

from dataclasses import dataclass

import numpy as np

from audiosep.dsp.clock import Clock
from audiosep.dsp.gcc import phat
from audiosep.runtime.arrays import Complex, Real
from audiosep.tasks.tracks.timing.pair import Pair, against
from audiosep.tasks.tracks.timing.search import Anchor, Span

STEADY_SECONDS = 64
"""For so long a drift is taken to be constant."""

_CERTAIN, SURE, _LIKELY = 14, 8, 5
"""Standard deviations of a peak that needs no rival, of one anywhere, and of an expected one."""

_AGREED = 2
"""Where no one path stands out, two halves may agree in all. That counts so many times less, since
a room's echo makes them agree a little at a wrong lead too."""

_GATE_SECONDS, _WANDER = 0.3e-3, 10e-6
"""How far a lead may lie from the line so far, and what each unheard second adds to that."""

_RIVAL = 0.7
"""A peak with less than this part of another one's height is a side effect of a jump."""

_MEMORY_SECONDS, _STIFFNESS = 16, 100
"""The leads that make a line lie about so near; its slope is held as if by readings whose squared
distances in seconds add up to the second number."""


@dataclass
class Readings:
    """Readings of a lead that never jumps. They are all late or early by one acoustic delay."""

    times: list[float]
    leads: list[float]
    drift: float
    """At the anchor."""
    known: Complex
    """The print of all that lies between the readings, with the second recording read by them."""
    margin: float
    """Seconds that a reading covers on each side."""
    sureness: float
    """In standard deviations."""

    def line(self, time: float) -> Clock:
        """The clock near `time`."""
        return local_line(np.array(self.times), np.array(self.leads), time, self.drift)


def gate(unheard: float) -> float:
    return _GATE_SECONDS + _WANDER * abs(unheard)


def local_line(times: Real, leads: Real, time: float, drift: float) -> Clock:
    """A regression on the readings nearest to `time`, drawn towards `drift` if they are few."""
    distances = np.abs(times - time)
    slope, memory = drift, _MEMORY_SECONDS
    for memory in 4 * _MEMORY_SECONDS, _MEMORY_SECONDS:  # The wider fit guides the narrower.
        weights = np.exp(-0.5 * ((distances - distances.min()) / memory) ** 2)
        middle, lead = weights @ times / weights.sum(), weights @ leads / weights.sum()
        moments = weights * (times - middle)
        slope = (moments @ leads + _STIFFNESS * slope) / (moments @ (times - middle) + _STIFFNESS)
    return Clock.line(middle, lead, slope)


def steadied(pair: Pair, clock: Clock, time: float, span: Span) -> Clock:
    """The straight clock that meets `clock` at `time`, with the drift that is heard in `span`."""
    drift = clock.speeds[0] - 1 + pair.drift(pair.frames(clock, *span))
    return Clock.line(time, float(clock(time)) - time, drift)


def follow(pair: Pair, anchors: list[Anchor], first: Span, second: Span) -> Readings | None:
    """The run through the surest anchor, within these spans; `None` if all are chance."""
    runs = []
    for anchor in anchors:
        runs.append(_begin(pair, anchor, first, second))
        if runs[-1].sureness > _CERTAIN:
            break
    run = max(runs, key=lambda one: one.sureness, default=None)
    if run is None or run.sureness < SURE:
        return None
    for step in 2 * run.margin, -2 * run.margin:
        _extend(pair, run, step, first, second)
        run.times.reverse()
        run.leads.reverse()
    return run


def _begin(pair: Pair, anchor: Anchor, first: Span, second: Span) -> Readings:
    """The run of one reading, with the drift and the sureness of the sound around it."""
    start, stop = max(first[0], second[0] - anchor.lead), min(first[1], second[1] - anchor.lead)
    time, shortest = (anchor.start + anchor.stop) / 2, (anchor.stop - anchor.start) / 2
    low = max(min(time - STEADY_SECONDS / 2, stop - STEADY_SECONDS), start)
    around = low, min(low + STEADY_SECONDS, stop)
    clock = steadied(pair, Clock.line(time, anchor.lead), time, around)
    sureness = _sureness(pair, pair.frames(clock, *around)) if stop - start >= shortest else 0
    known = pair.frames(clock, anchor.start, anchor.stop).sum(0)
    return Readings(
        [time], [anchor.lead], clock.speeds[0] - 1, known, time - anchor.start, sureness
    )


def _sureness(pair: Pair, frames: Complex) -> float:
    """How far a path stands over chance, if it does so at more than one moment.

    Any two clicks match, so it must show in the even seconds and in the odd ones.
    """
    early, late = (half.sum(0) for half in np.array_split(frames, 2))
    heights = [pair.peak(phat((early * late.conj()).sum(0)), 0, _GATE_SECONDS).height / _AGREED]
    size = max(min(round(1 / pair.hop), len(frames) // 4), 2)
    turn, within = np.divmod(np.arange(len(frames)), size)
    parts = [phat(frames[(turn % 2 == k) & (within > 0)].sum(0)) for k in (0, 1)]
    for side, whole in enumerate(early + late):
        delay, height = pair.arrival(whole)
        each = [max(pair.peak(s * one[side], delay, 0).height for s in (1, -1)) for one in parts]
        heights.append(min(height, 2 * min(each)))
    return max(heights)


def _extend(pair: Pair, run: Readings, step: float, first: Span, second: Span) -> None:
    """Add readings after the last. What lies between two joins the print, a new talker's too."""
    time, between = run.times[-1], np.zeros_like(run.known)
    clock = run.line(time)
    while abs((time := time + step) - run.times[-1]) <= STEADY_SECONDS:
        if not (first[0] < time < first[1] and second[0] < clock(time) < second[1]):
            return
        found = pair.frames(clock, time - run.margin, time + run.margin).sum(0)
        between += found
        compared = against(found, run.known)
        delay, height = pair.peak(compared, 0, gate(time - run.times[-1]))
        if height > _LIKELY and height > _RIVAL * pair.peak(compared).height:
            run.times.append(time)
            run.leads.append(float(clock(time)) - time + delay)
            run.known += between - found + pair.advanced(found, delay)
            clock, between = run.line(time), np.zeros_like(between)
