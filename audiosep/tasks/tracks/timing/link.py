"""The clock of one recording against another's, from the runs in which they share their sound."""

from collections.abc import Collection
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from audiosep.dsp.clock import INSTANT, Clock
from audiosep.dsp.gcc import phat
from audiosep.runtime.arrays import Complex, Real, energy
from audiosep.tasks.tracks.timing.follow import (
    STEADY_SECONDS,
    SURE,
    Readings,
    follow,
    gate,
    local_line,
    steadied,
)
from audiosep.tasks.tracks.timing.pair import Pair, against
from audiosep.tasks.tracks.timing.search import Span, anchors

ACOUSTIC_SECONDS = 0.01
"""A delay of so much more or less may only mean that someone else speaks, 3 m away."""

_SHORTEST_SECONDS, _SHORTEST_REST = 0.25, 5
"""The least that is searched: of whole recordings, and of what runs have left."""

_KNOT_SECONDS = 4

_MANY_PATHS = 1.4
"""Prints that agree this many times better than their strongest paths explain are one room's."""


class Link(NamedTuple):
    clock: Clock
    """The second recording's against the first's, midway between the sources' delays."""
    spread: float
    """Seconds by which those delays lie to either side."""
    span: Span
    """In which the two were heard together."""
    sureness: float
    """Standard deviations over chance."""


def link(pair: Pair, expected: Collection[float]) -> Link | None:
    """`None` if the two share no sound. Of leads that fit alike, an `expected` one is taken."""
    whole = (0, pair.first.seconds), (0, pair.second.seconds)
    if not (runs := _runs(pair, *whole, expected, _SHORTEST_SECONDS)):
        return None
    pieces = _joined(pair, runs)
    known = np.sum([piece.known for piece in pieces], axis=0)
    arrivals = sorted(map(pair.arrival, known), key=lambda peak: -peak.height)
    delays = [peak.delay for peak in arrivals if peak.height >= min(SURE, arrivals[0].height)]
    cuts = [_jump(pair, *both) for both in pairwise(pieces)]
    span = pieces[0].times[0] - pieces[0].margin, pieces[-1].times[-1] + pieces[-1].margin
    edges = zip(
        [span[0], *(cut[1] for cut in cuts)], [*(cut[0] for cut in cuts), span[1]], strict=True
    )
    common, own = np.hstack([_knots(pair, *both) for both in zip(pieces, edges, strict=True)])
    rising = INSTANT * np.arange(len(own)) * bool(cuts)
    common, own = (np.maximum.accumulate(one - rising) + rising for one in (common, own))
    clock = Clock(common, own + np.mean(delays))
    return Link(clock, float(np.ptp(delays)) / 2, span, max(run.sureness for run in runs))


def _runs(
    pair: Pair, first: Span, second: Span, expected: Collection[float], shortest: float
) -> list[Readings]:
    """In order. What lies before a run in one recording can only lie before it in the other."""
    if min(first[1] - first[0], second[1] - second[0]) < shortest:
        return []
    tried = (follow(pair, one, first, second) for one in anchors(pair, first, second, expected))
    if not (run := next(filter(None, tried), None)):
        return []
    start, stop = run.times[0] - run.margin, run.times[-1] + run.margin
    before = (first[0], start), (second[0], start + run.leads[0]), run.leads[:1]
    after = (stop, first[1]), (stop + run.leads[-1], second[1]), run.leads[-1:]
    return [*_runs(pair, *before, _SHORTEST_REST), run, *_runs(pair, *after, _SHORTEST_REST)]


def _joined(pair: Pair, runs: list[Readings]) -> list[Readings]:
    """Runs with a jump between each two, all read with the same acoustic delay as the first."""
    pieces = runs[:1]
    for run in runs[1:]:
        last = pieces[-1]
        time, unheard = (last.times[-1] + run.times[0]) / 2, run.times[0] - last.times[-1]
        apart = float(last.line(time)(time) - run.line(time)(time))
        shift = _shift(pair, run.known, last.known, apart, gate(unheard))
        run.leads, run.known = [one + shift for one in run.leads], pair.advanced(run.known, shift)
        if abs(apart - shift) > 2 * gate(unheard):
            pieces.append(run)
        else:
            last.times += run.times
            last.leads += run.leads
            last.known += run.known
    return pieces


def _shift(pair: Pair, found: Complex, known: Complex, apart: float, doubt: float) -> float:
    """What to add to the leads behind `found`, to read them like those behind `known`.

    That is `apart`, within the `doubt`, unless samples were dropped between them.
    """
    compared = against(found, known)
    best = pair.peak(compared)
    if abs(apart - best.delay) > 2 * ACOUSTIC_SECONDS + doubt:
        return best.delay if best.height > SURE or abs(apart) > 2 * ACOUSTIC_SECONDS else apart
    weights = np.abs(compared)

    def share(spectrum: Complex) -> float:
        """The part of `spectrum`'s weighted phases that one delay explains."""
        lags = np.fft.ifft(weights * phat(spectrum), 4 * len(weights), norm="forward")
        return float(np.sqrt(energy(lags).max()) / weights.sum())

    one_path = share(found.sum(0)) * share(known.sum(0))
    same_room = best.height > SURE and share(compared) > _MANY_PATHS * one_path
    return (
        best.delay
        if same_room and best.height > 2 * pair.peak(compared, apart, doubt).height
        else apart
    )


def _jump(pair: Pair, before: Readings, after: Readings) -> Span:
    """When the lead `before` ends and the one `after` begins: apart if the second lost time."""
    start, stop = before.times[-1] - before.margin, after.times[0] + after.margin
    clocks = before.line(start), after.line(stop)
    lost = max(float(clocks[0](start) - clocks[1](start)), 0)
    count, batch = max(round((stop - lost - start) / pair.hop), 1), 256

    def fit(run: Readings, clock: Clock, time: float, frames: int) -> Real:
        found = pair.frames(clock, time, time + frames * pair.hop)
        return np.einsum("tsf,sf->t", found, phat(run.known).conj()).real

    gains = [
        fit(before, clocks[0], time, frames) - fit(after, clocks[1], time + lost, frames)
        for k in range(0, count, batch)
        for time, frames in [(start + k * pair.hop, min(batch, count - k))]
    ]
    time = start + pair.hop * (1 + int(np.cumsum(np.hstack(gains))[: max(count - 1, 1)].argmax()))
    return time, time + lost


def _knots(pair: Pair, run: Readings, span: Span) -> Real:
    """(2, knot): times on the first clock that cover `span`, and the same on the second."""
    times, leads, middle = np.array(run.times), np.array(run.leads), sum(span) / 2
    if span[1] - span[0] <= STEADY_SECONDS:
        around = max(span[0], times[0] - STEADY_SECONDS), min(span[1], times[-1] + STEADY_SECONDS)
        return np.array([span, steadied(pair, run.line(middle), middle, around)(span)])
    knots = np.linspace(*span, round((span[1] - span[0]) / _KNOT_SECONDS))
    return np.array([knots, [local_line(times, leads, t, run.drift)(t) for t in knots]])
