"""How many sources a room holds, and how they can be told apart.

People who take turns are found by a `conversation`, and people who talk at once by their direct
paths. Both are tried, and the evidence says which to believe.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from audiosep.decision import Decision
from audiosep.guides.clock import seconds_at
from audiosep.models.spatial import Paths
from audiosep.room.at_once import path_cues, scene_cues
from audiosep.room.at_once_weights import AT_ONCE, PATH, WALKING
from audiosep.room.conversation import Conversation, follow_talk
from audiosep.room.moments import Listener, Moments
from audiosep.room.paths import ECHOES, Search
from audiosep.room.positions import Sightings
from audiosep.room.walks import Walk, Walks
from audiosep.run import Run
from audiosep.runtime import threads
from audiosep.runtime.arrays import Real
from audiosep.transforms.split import LowBand

_SECTION_SECONDS = 45
"""A section lasts from once to twice this. The networks were fitted on conversations of about this
length, and a shorter one may hold too little of somebody."""

_SECTIONS_VALUES = 16_000_000
"""Samples of all channels, in all the sections that are heard at once."""

_SHORTEST_SECONDS, _LOWEST_RATE = 2, 4000
"""Less holds no turns, and too little of a voice."""

_SIGHTED_FRAMES = 300
"""Of a section: enough to report where people are."""

_MOST_WALKERS = 3

_SAFER = 1.0
"""Log odds in favour of taking turns. A conversation that is taken for people who talk at once may
come back worse than it went in, whereas the opposite mistake only gains less."""


class Cast(NamedTuple):
    """The sources, from left to right."""

    paths: Paths
    walks: Sequence[Walk | None] = ()
    """Of those that move."""
    talk: Conversation | None = None
    """If they take turns."""
    decisions: Sequence[Decision[Any]] = ()


class _Section(NamedTuple):
    """Its times are the recording's."""

    moments: Moments
    search: Search
    patches: Real
    """The seconds of the search's."""


def instruments(run: Run, sources: int | None) -> Cast:
    search = Search(run.audio, run.rate)
    return Cast(search.paths(sources or max(search.count, 2)))


def talkers(run: Run, whole_rate: float, sources: int | None) -> Cast:
    """So many `sources`, or as many as are heard. The run's `place` has the `whole_rate`."""
    search = Search(run.audio, run.rate)
    odds = PATH(path_cues(search.ranked))
    if run.audio.shape[1] < _SHORTEST_SECONDS * run.rate or run.rate < _LOWEST_RATE:
        return _seated(search, odds, sources)
    listener = Listener(run.audio, run.rate)
    moments = listener.moments(run.audio)
    sections = (
        _sections(run, whole_rate, listener)
        if run.digest
        else [_section(moments, search, run.place.spans, whole_rate)]
    )
    sightings = Sightings()
    talk = follow_talk(listener, _sighted(sections, sightings), sources)
    walks = Walks(search)
    cues = scene_cues(search, moments, walks, talk, PATH)
    evidence = {"in turn": _SAFER, "at once": float(AT_ONCE(cues))}
    manner = Decision.weighing("in turn or at once", evidence, "how the direct paths take turns")
    if manner.best == "in turn" and 0 < len(talk.talkers) == (sources or len(talk.talkers)):
        paths, moving = sightings.of(talk)
        order = paths.left_to_right()
        talk = talk._replace(
            talkers=[talk.talkers[j] for j in order], moving=[talk.moving[j] for j in order]
        )
        decisions: list[Decision[Any]] = [manner, *[talk.how_many] * (not sources)]
        return Cast(paths.taking(order), [moving[j] for j in order], talk, decisions)

    evidence = {"seated": 0.0, "walking": float(WALKING(cues))}
    motion = Decision.weighing("seated or walking", evidence, "what moving paths explain")
    cast = (
        _walking(walks, sources)
        if motion.best == "walking" and not run.digest
        else _seated(search, odds, sources)
    )
    return cast._replace(decisions=[manner, motion, *cast.decisions])


def _section(moments: Moments, search: Search, spans: Sequence[slice], rate: float) -> _Section:
    """Of audio that is these `spans` of the recording, end to end."""
    own, patches = (seconds_at(one * rate, spans, rate) for one in (moments.seconds, search.times))
    return _Section(moments._replace(seconds=own), search, patches)


def _sections(run: Run, rate: float, listener: Listener) -> Iterator[_Section]:
    """The whole recording, like the run's audio, and without its digital silence."""
    whole, size = run.place.whole, max(round(rate / 4), 1)
    count = max(whole.shape[1] // int(_SECTION_SECONDS * rate), 1)
    edges = np.linspace(0, whole.shape[1], count + 1).astype(int).tolist()

    def heard(k: int) -> _Section | None:
        start, stop = edges[k : k + 2]
        audio = whole[:, start:stop][run.channels.kept] / np.float32(run.place.level)
        firsts = np.arange(0, stop - start, size)
        firsts = firsts[np.logical_or.reduceat(audio.any(0), firsts)].tolist()
        if len(firsts) * size < _SHORTEST_SECONDS * rate:
            return None
        spans = [slice(start + first, min(start + first + size, stop)) for first in firsts]
        low = LowBand(np.hstack([audio[:, first : first + size] for first in firsts]), rate)
        search = Search(low.audio, low.rate, _SIGHTED_FRAMES)
        return _section(listener.moments(low.audio), search, spans, rate)

    at_once = _SECTIONS_VALUES // (len(whole) * edges[1])
    return filter(None, threads.ahead(heard, range(count), at_once))


def _sighted(sections: Iterable[_Section], sightings: Sightings) -> Iterator[Moments]:
    for moments, search, times in sections:
        sightings.add(search, times, moments.seconds)
        yield moments


def _seated(search: Search, odds: Real, sources: int | None) -> Cast:
    if sources:
        return Cast(search.paths(sources))
    count = _how_many(odds)
    return Cast(search.paths(np.argsort(-odds)[: count.best].tolist()), decisions=[count])


def _walking(walks: Walks, sources: int | None) -> Cast:
    ways = walks.best(sources or _MOST_WALKERS + ECHOES)
    count = None if sources else _how_many(PATH(path_cues(walks.scores(ways))))
    found = [walks.walk(way) for way in walks.settled(ways[: count.best if count else sources])]
    paths = Paths(*(np.array([np.median(one.paths[k], 0) for one in found]) for k in range(2)))
    order = paths.left_to_right()
    return Cast(paths.taking(order), [found[j] for j in order], decisions=[count] if count else [])


def _how_many(odds: Real) -> Decision[int]:
    """From the log odds that each path is a talker's own."""
    totals = np.cumsum(np.sort(odds)[::-1]).tolist()
    return Decision.weighing("how many talkers", dict(enumerate(totals, 1)), "their direct paths")
