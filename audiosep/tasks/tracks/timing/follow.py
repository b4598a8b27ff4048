"""Follow the lead of one clock over another, outwards from an anchor, until it is lost."""

from dataclasses import dataclass

import numpy as np

from audiosep.dsp.clock import Clock
from audiosep.dsp.gcc import phat
from audiosep.runtime.arrays import Complex
from audiosep.tasks.tracks.timing.pair import MOST_DRIFT, Pair, against
from audiosep.tasks.tracks.timing.repeats import unrepeated
from audiosep.tasks.tracks.timing.search import Anchor, Span

ACOUSTIC_SECONDS = 0.01
"""A delay of so much more or less may only mean that someone else speaks, 3 m away."""

STEADY_SECONDS = 64
"""For so long a drift is taken to be constant."""

CERTAIN, SURE, _LIKELY = 14, 8, 5
"""Standard deviations of a peak that needs no rival, of one anywhere, and of an expected one."""

_AGREED = 2
"""Where no one path stands out, two halves may agree in all. That counts so many times less, since
a room's echo makes them agree a little at a wrong lead too."""

_GATE_SECONDS, _WANDER = 0.3e-3, 10e-6
"""How far a lead may lie from the line so far, and what each unheard second adds to that."""

_RIVAL = 0.7
"""A peak with less than this part of another one's height is a side effect of a jump."""

_MOST_TRIED = 5

_MEMORY_SECONDS, _STIFFNESS = 16, 100
"""The leads that make a line lie about so near; its slope is held as if by readings whose squared
distances in seconds add up to the second number."""


_LEAST_JUMP = 2e-3
"""Seconds. Less may be somebody who leans, and is a jump only if the old lead never returns."""

_JUMPY_SECONDS = 30
"""For so long after a jump, readings are half as long, since another may follow."""


@dataclass
class Readings:
    """Readings of a lead, in order. They are all late or early by one acoustic delay."""

    times: list[float]
    leads: list[float]
    pieces: list[int]
    """Which each lies in. Between two pieces the lead jumps."""
    drift: float
    """At the anchor."""
    known: Complex
    """The print of all that lies between the readings, with the second recording read by them."""
    margin: float
    """Seconds that a reading covers on each side, at most."""
    sureness: float
    """In standard deviations."""
    doubt: float = 0
    """Seconds to another lead that fits as well, if any does."""

    def line(self, time: float, piece: int) -> Clock:
        """The clock of a `piece` near `time`: a regression on the nearest readings.

        The slope is shared with the pieces around, and drawn towards the `drift` if they are few.
        """
        times, leads, pieces = map(np.array, (self.times, self.leads, self.pieces))
        own, pieces, slope = piece - pieces.min(), pieces - pieces.min(), self.drift
        distances = np.abs(times - time)
        distances = np.abs(distances - distances[pieces == own].min())
        for memory in 4 * _MEMORY_SECONDS, _MEMORY_SECONDS:  # The wider fit guides the narrower.
            weights = np.exp(-0.5 * (distances / memory) ** 2)
            totals = np.bincount(pieces, weights) + 1e-30
            middles, means = (np.bincount(pieces, weights * x) / totals for x in (times, leads))
            moments = weights * (apart := times - middles[pieces])
            slope = (moments @ leads + _STIFFNESS * slope) / (moments @ apart + _STIFFNESS)
        return Clock.line(middles[own], means[own], slope)


def gate(unheard: float) -> float:
    return _GATE_SECONDS + _WANDER * abs(unheard)


def steadied(pair: Pair, clock: Clock, time: float, span: Span, most: float = MOST_DRIFT) -> Clock:
    """The straight clock that meets `clock` at `time`, with the drift that is heard in `span`."""
    drift = clock.speeds[0] - 1 + pair.drift(pair.frames(clock, *span), most)
    return Clock.line(time, float(clock(time)) - time, drift)


def begin(pair: Pair, anchors: list[Anchor], first: Span, second: Span) -> Readings | None:
    """The reading at the surest anchor, within these spans; `None` if all are chance."""
    rivals, runs = [one for one in anchors if one.fits], []
    chosen = unrepeated(pair, rivals) if rivals[1:] else None
    for anchor in filter(None, [chosen, *anchors[:_MOST_TRIED]]):
        runs.append(run := _begin(pair, anchor, first, second))
        if rivals[1:] and anchor is not chosen:
            run.doubt = min(abs(one.lead - anchor.lead) for one in rivals if one is not anchor)
        if run.sureness > CERTAIN:
            break
    surest = max(runs, key=lambda one: one.sureness, default=None)
    return surest if surest and surest.sureness >= SURE else None


def follow(pair: Pair, run: Readings, first: Span, second: Span) -> None:
    """Add readings to both sides, within these spans."""
    for way in 1, -1:
        _extend(pair, run, way, first, second)
        for column in run.times, run.leads, run.pieces:
            column.reverse()


def _begin(pair: Pair, anchor: Anchor, first: Span, second: Span) -> Readings:
    """The run of one reading, with the drift and the sureness of the sound around it."""
    start, stop = max(first[0], second[0] - anchor.lead), min(first[1], second[1] - anchor.lead)
    time, shortest = (anchor.start + anchor.stop) / 2, (anchor.stop - anchor.start) / 2
    low = max(min(time - STEADY_SECONDS / 2, stop - STEADY_SECONDS), start)
    around = low, min(low + STEADY_SECONDS, stop)
    clock = steadied(pair, Clock.line(time, anchor.lead), time, around, 2 * MOST_DRIFT)
    sureness = _sureness(pair, pair.frames(clock, *around)) if stop - start >= shortest else 0
    known = pair.frames(clock, anchor.start, anchor.stop).sum(0)
    return Readings([time], [anchor.lead], [0], clock.speeds[0] - 1, known, shortest, sureness)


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


def _extend(pair: Pair, run: Readings, way: int, first: Span, second: Span) -> None:
    """Add readings after the last, going this `way` in time.

    What lies between two joins the print, a new talker's too. Where the known room is heard at
    another lead, a new piece begins.
    """
    time, piece, between = run.times[-1], run.pieces[-1], np.zeros_like(run.known)
    clock = run.line(time, piece)
    jumped = time if run.pieces[0] != piece else -way * np.inf
    while abs(time - run.times[-1]) < STEADY_SECONDS:
        margin = run.margin / (2 if way * (time - jumped) < _JUMPY_SECONDS else 1)
        time += 2 * way * margin
        if not (first[0] < time < first[1] and second[0] < clock(time) < second[1]):
            return
        found = pair.frames(clock, time - margin, time + margin).sum(0)
        compared, lead = against(found, run.known), float(clock(time)) - time
        (delay, height), best = (
            pair.peak(compared, 0, gate(time - run.times[-1])),
            pair.peak(compared),
        )
        if best.height > max(SURE, height / _RIVAL) and abs(best.delay) > _LEAST_JUMP:
            moved = Clock.line(time, lead + best.delay, clock.speeds[0] - 1)
            there = pair.frames(moved, time - margin, time + margin).sum(0)
            again = pair.peak(against(there, run.known), 0, _GATE_SECONDS)
            if again.height > max(SURE, 2 * height) and pair.one_room(there, run.known):
                if margin == run.margin:  # There may have been several: go back and look closer.
                    time, jumped, between = run.times[-1], time, np.zeros_like(between)
                    continue
                found, lead, (delay, height), best = there, lead + best.delay, again, again
                piece, jumped, between = piece + way, time, np.zeros_like(between)
        if height <= max(_LIKELY, _RIVAL * best.height):
            between += found
            continue
        run.times.append(time)
        run.leads.append(lead + delay)
        run.pieces.append(piece)
        run.known += between + pair.advanced(found, delay)
        clock, between = run.line(time, piece), np.zeros_like(between)
