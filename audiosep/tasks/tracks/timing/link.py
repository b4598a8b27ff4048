"""The clock of one recording against another's, from the runs in which they share their sound."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from audiosep.dsp.clock import INSTANT, Clock
from audiosep.dsp.gcc import phat
from audiosep.runtime.arrays import Complex, Real
from audiosep.tasks.tracks.timing.drops import reread
from audiosep.tasks.tracks.timing.follow import (
    ACOUSTIC_SECONDS,
    CERTAIN,
    STEADY_SECONDS,
    SURE,
    Readings,
    begin,
    follow,
    gate,
    steadied,
)
from audiosep.tasks.tracks.timing.pair import Pair, against
from audiosep.tasks.tracks.timing.search import FEW, MANY, Span, anchors

_SHORTEST_SECONDS, _SHORTEST_REST = 0.25, 3
"""The least that is searched: of whole recordings, and of what runs have left."""

_KNOT_SECONDS = 4

_PULLS = 1.001, 1 / 1.001, 1.001**2, 1.001**-2
"""Speeds that are tried if the nominal one is not certain: film's pull-up and pull-down, also done
twice. The drifts around them cover all that lies between."""

_SURER = 1.25
"""Such a speed must be certain, or so many times surer than the nominal one and than chance."""


class Link(NamedTuple):
    clock: Clock
    """The second recording's against the first's, midway between the sources' delays."""
    spread: float
    """Seconds by which those delays lie to either side."""
    span: Span
    """In which the two were heard together."""
    doubt: float
    """Seconds to another lead that fits as well; or 0."""


def link(pair: Pair, expected: Collection[float]) -> Link | None:
    """`None` if the two share no sound. Of leads that fit alike, an `expected` one is taken."""
    if min(pair.first.seconds, pair.second.seconds) < _SHORTEST_SECONDS:
        return None
    pair, speed, start = _start(pair, expected)
    if not start:
        return None
    run = reread(pair, _joined(pair, _runs(pair, start, *_whole(pair))))
    arrivals = sorted(map(pair.arrival, run.known), key=lambda peak: -peak.height)
    delays = [peak.delay for peak in arrivals if peak.height >= min(SURE, arrivals[0].height)]
    span = run.times[0] - run.margin, run.times[-1] + run.margin
    edges = [span[0]]
    for k in np.flatnonzero(np.diff(run.pieces)).tolist():
        edges += _jump(pair, run, k, edges[-1])
    pieces = zip(np.unique(run.pieces), edges[::2], [*edges[1::2], span[1]], strict=True)
    common, own = np.hstack([_knots(pair, run, piece, (a, b)) for piece, a, b in pieces])
    rising = INSTANT * np.arange(len(own)) * bool(edges[1:])
    common, own = (np.maximum.accumulate(one - rising) + rising for one in (common, own))
    clock = Clock(common, speed * (own + np.mean(delays)))
    return Link(clock, float(np.ptp(delays)) / 2, span, start.doubt)


def _whole(pair: Pair) -> tuple[Span, Span]:
    return (0, pair.first.seconds), (0, pair.second.seconds)


def _start(pair: Pair, expected: Collection[float]) -> tuple[Pair, float, Readings | None]:
    """The pair with the second played at the speed that fits, that speed, and a first reading."""

    def tried(pair: Pair, probes: int) -> Readings | None:
        return begin(pair, anchors(pair, *_whole(pair), expected, probes), *_whole(pair))

    plain = tried(pair, FEW)
    needed = min(_SURER * (plain.sureness if plain else SURE), CERTAIN)
    for speed in () if plain and plain.sureness > CERTAIN else _PULLS:
        pulled = Pair(pair.first, pair.second._replace(rate=pair.second.rate * speed))
        if (run := tried(pulled, FEW)) and run.sureness > needed:
            return pulled, speed, run
    return pair, 1, plain or tried(pair, MANY)


def _runs(pair: Pair, run: Readings, first: Span, second: Span) -> list[Readings]:
    """The `run`, followed, between those in the rest of the spans.

    What lies before a run in one recording can only lie before it in the other.
    """

    def rest(first: Span, second: Span, lead: float) -> list[Readings]:
        if min(first[1] - first[0], second[1] - second[0]) >= _SHORTEST_REST:
            for probes in FEW, MANY:
                if found := begin(
                    pair, anchors(pair, first, second, [lead], probes), first, second
                ):
                    return _runs(pair, found, first, second)
        return []

    follow(pair, run, first, second)
    start, stop, leads = run.times[0] - run.margin, run.times[-1] + run.margin, run.leads
    before = rest((first[0], start), (second[0], start + leads[0]), leads[0])
    return [*before, run, *rest((stop, first[1]), (stop + leads[-1], second[1]), leads[-1])]


def _joined(pair: Pair, runs: list[Readings]) -> Readings:
    """The first run, with the others added, all read with the same acoustic delay."""
    whole = runs[0]
    for run in runs[1:]:
        last, first = whole.pieces[-1], run.pieces[0]
        time, unheard = (whole.times[-1] + run.times[0]) / 2, run.times[0] - whole.times[-1]
        apart = float(whole.line(time, last)(time) - run.line(time, first)(time))
        shift = _shift(pair, run.known, whole.known, apart, gate(unheard))
        jumps = abs(apart - shift) > 2 * gate(unheard)
        whole.times += run.times
        whole.leads += [one + shift for one in run.leads]
        whole.pieces += [one - first + last + jumps for one in run.pieces]
        whole.known += pair.advanced(run.known, shift)
    return whole


def _shift(pair: Pair, found: Complex, known: Complex, apart: float, doubt: float) -> float:
    """What to add to the leads behind `found`, to read them like those behind `known`.

    That is `apart`, within the `doubt`, unless samples were dropped between them.
    """
    compared = against(found, known)
    best = pair.peak(compared)
    if abs(apart - best.delay) > 2 * ACOUSTIC_SECONDS + doubt:
        if best.height > SURE:
            return best.delay
        return 0 if abs(apart) > 2 * ACOUSTIC_SECONDS else apart
    clear = best.height > max(SURE, 2 * pair.peak(compared, apart, doubt).height)
    return best.delay if clear and pair.one_room(pair.advanced(found, best.delay), known) else apart


def _jump(pair: Pair, run: Readings, k: int, earliest: float) -> Span:
    """When reading `k`'s piece ends and the next begins: apart if the second lost time."""
    start, stop = max(run.times[k] - run.margin, earliest), run.times[k + 1] + run.margin
    clocks = run.line(start, run.pieces[k]), run.line(stop, run.pieces[k + 1])
    lost = max(float(clocks[0](start) - clocks[1](start)), 0)
    count, batch = max(round((stop - lost - start) / pair.hop), 1), 256
    known = phat(run.known).conj()

    def fit(clock: Clock, time: float, frames: int) -> Real:
        found = pair.frames(clock, time, time + frames * pair.hop)
        return np.einsum("tsf,sf->t", found, known).real

    gains = [
        fit(clocks[0], time, frames) - fit(clocks[1], time + lost, frames)
        for k in range(0, count, batch)
        for time, frames in [(start + k * pair.hop, min(batch, count - k))]
    ]
    time = start + pair.hop * (1 + int(np.cumsum(np.hstack(gains))[: max(count - 1, 1)].argmax()))
    return time, time + lost


def _knots(pair: Pair, run: Readings, piece: int, span: Span) -> Real:
    """(2, knot): times on the first clock over a `piece`'s `span`, and those on the second."""
    middle, length = sum(span) / 2, span[1] - span[0]
    if length <= STEADY_SECONDS and run.pieces[0] == run.pieces[-1]:
        return np.array([span, steadied(pair, run.line(middle, piece), middle, span)(span)])
    knots = np.linspace(*span, max(round(length / _KNOT_SECONDS), 2))
    return np.array([knots, [run.line(t, piece)(t) for t in knots]])
