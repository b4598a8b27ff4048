"""How many sources a room holds, and how they can be told apart.

People who take turns are found by a `conversation`, and people who talk at once by their direct
paths. Both are tried, and the evidence says which to believe.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from audiosep.algorithms.diarization import voices
from audiosep.algorithms.diarization.embeddings import Segments, SpatialEmbedder
from audiosep.algorithms.diarization.sections import Diarization, diarize
from audiosep.algorithms.diarization.speaker_network import listen
from audiosep.algorithms.tdoa import ECHOES, TdoaSearch
from audiosep.decision import Decision
from audiosep.dsp.low_band import LowBand
from audiosep.guides.clock import seconds_at
from audiosep.models.spatial import Tdoas
from audiosep.preset.schema.base import MAX_SOURCES
from audiosep.run import Run
from audiosep.runtime import threads
from audiosep.runtime.arrays import Real
from audiosep.tasks.room.at_once import path_features, scene_features
from audiosep.tasks.room.at_once_weights import AT_ONCE, PATH, WALKING
from audiosep.tasks.room.positions import Sightings
from audiosep.tasks.room.walks import Walk, Walks

_SECTION_SECONDS = 45
"""A section lasts from once to twice this. The networks were fitted on conversations of about this
length, and a shorter one may hold too little of somebody."""

_SECTIONS_VALUES = 16_000_000
"""Samples of all channels, in all the sections that are heard at once."""

_SHORTEST_SECONDS, _LOWEST_RATE = 2, 4000
"""Less holds no turns, and too little of a voice."""

_SIGHTED_FRAMES = 300, 120
"""Of a section: enough to follow people in stereo; and beyond, only to report where they are."""

_MOST_WALKERS = 3

_SURELY_SEVERAL = 6
"""Logits that voices alone hardly ever outweigh."""

_RESTLESS = -2.3, 5
"""Logits of walking between which two talkers in stereo keep one place each. Several places for
each do better only if the talkers go far."""

_SAFER = 1.0
"""Logits in favour of taking turns. A conversation that is taken for people who talk at once may
come back worse than it went in, whereas the opposite mistake only gains less. With two talkers
given for two microphones it is the other way round, since each can then be cancelled."""


class Speakers(NamedTuple):
    """The sources, from left to right."""

    paths: Tdoas
    walks: Sequence[Walk | None] = ()
    """Of those that move."""
    talk: Diarization | None = None
    """If they take turns."""
    decisions: Sequence[Decision[Any]] = ()
    restless: bool = False
    """Whether somebody moves, but so little that each keeps one place."""


class _Section(NamedTuple):
    """Its times are the recording's."""

    segments: Segments
    search: TdoaSearch
    patches: Real
    """The seconds of the search's."""


def instruments(run: Run, sources: int | None) -> Speakers:
    search = TdoaSearch(run.audio, run.rate)
    return Speakers(search.paths(sources or max(search.count, 2)))


def talkers(run: Run, whole_rate: float, sources: int | None) -> Speakers:
    """So many `sources`, or as many as are heard. The run's `place` has the `whole_rate`."""

    def by_paths() -> tuple[TdoaSearch, Real, Walks]:
        search = TdoaSearch(run.audio, run.rate)
        return search, PATH(path_features(search.ranked)), Walks(search)

    def by_segments() -> tuple[SpatialEmbedder, Segments]:
        embedder = SpatialEmbedder(run.audio, run.rate)
        return embedder, embedder.segments(run.audio)

    if run.audio.shape[1] < _SHORTEST_SECONDS * run.rate or run.rate < _LOWEST_RATE:
        return _seated(*by_paths()[:2], sources)
    (search, logits, walks), (embedder, segments) = threads.both(by_paths, by_segments)
    sections = (
        _sections(run, whole_rate, embedder)
        if run.digest
        else [_section(segments, search, run.place.spans, whole_rate)]
    )
    sightings = Sightings()
    talk = diarize(embedder, _sighted(sections, sightings), sources or MAX_SOURCES - 1)
    features = scene_features(search, segments, walks, talk, PATH)
    determined = sources == len(run.audio) == 2 and not run.digest
    evidence = {"in turn": -_SAFER if determined else _SAFER, "at once": float(AT_ONCE(features))}
    manner = Decision.weighing("in turn or at once", evidence, "how the direct paths take turns")
    if manner.best == "in turn" and 0 < len(talk.talkers) == (sources or len(talk.talkers)):
        if not (sources or run.digest):
            talk = _unless_one_voice(run, talk)
        paths, moving = sightings.of(talk)
        talk = talk.taking((order := paths.left_to_right()).tolist())
        decisions: list[Decision[Any]] = [manner, *[talk.how_many] * (not sources)]
        return Speakers(paths.taking(order), [moving[j] for j in order], talk, decisions)

    evidence = {"seated": 0.0, "walking": float(WALKING(features))}
    motion = Decision.weighing("seated or walking", evidence, "what moving paths explain")
    cast = (
        _walking(walks, sources)
        if motion.best == "walking" and not run.digest
        else _seated(search, logits, sources)
    )
    if (
        len(run.audio) == len(cast.paths.gains) == 2
        and _RESTLESS[0] < evidence["walking"] < _RESTLESS[1]
    ):
        paths = search.paths(2) if any(cast.walks) else cast.paths
        cast = Speakers(paths, decisions=cast.decisions, restless=True)
    return cast._replace(decisions=[manner, motion, *cast.decisions])


def _unless_one_voice(run: Run, talk: Diarization) -> Diarization:
    """As one who moves, if the voices are more surely one than the places are several."""
    if len(talk.talkers) < 2 or talk.several > _SURELY_SEVERAL:
        return talk
    heard = voices.cluster(listen(run.audio, run.rate))
    if len(heard.centres) != 1 or not talk.several < -heard.joined < np.inf:
        return talk
    evidence = {1: -heard.joined, len(talk.talkers): talk.several}
    count = Decision.weighing("how many talkers", evidence, "their places and their voices")
    alone = talk.joining(*range(len(talk.talkers)))
    return alone._replace(how_many=count, moving=[True], huddled=[False])


def _section(
    segments: Segments, search: TdoaSearch, spans: Sequence[slice], rate: float
) -> _Section:
    """Of audio that is these `spans` of the recording, end to end."""
    own, patches = (seconds_at(one * rate, spans, rate) for one in (segments.seconds, search.times))
    return _Section(segments._replace(seconds=own), search, patches)


def _sections(run: Run, rate: float, embedder: SpatialEmbedder) -> Iterator[_Section]:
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
        many = len(audio) > 2
        search = TdoaSearch(low.audio, low.rate, _SIGHTED_FRAMES[many], hasty=many)
        return _section(embedder.segments(low.audio), search, spans, rate)

    at_once = _SECTIONS_VALUES // (len(whole) * edges[1])
    return filter(None, threads.ahead(heard, range(count), at_once))


def _sighted(sections: Iterable[_Section], sightings: Sightings) -> Iterator[Segments]:
    for segments, search, times in sections:
        sightings.add(search, times, segments.seconds)
        yield segments


def _seated(search: TdoaSearch, logits: Real, sources: int | None) -> Speakers:
    if sources:
        return Speakers(search.paths(sources))
    count = _how_many(logits)
    return Speakers(search.paths(np.argsort(-logits)[: count.best].tolist()), decisions=[count])


def _walking(walks: Walks, sources: int | None) -> Speakers:
    ways = walks.best(sources or _MOST_WALKERS + ECHOES)
    count = None if sources else _how_many(PATH(path_features(walks.scores(ways))))
    found = [walks.walk(way) for way in walks.settled(ways[: count.best if count else sources])]
    paths = Tdoas(*(np.array([np.median(one.paths[k], 0) for one in found]) for k in range(2)))
    order = paths.left_to_right()
    return Speakers(
        paths.taking(order), [found[j] for j in order], decisions=[count] if count else []
    )


def _how_many(logits: Real) -> Decision[int]:
    """From the logits that each path is a talker's own."""
    totals = np.cumsum(np.sort(logits)[::-1]).tolist()
    return Decision.weighing("how many talkers", dict(enumerate(totals, 1)), "their direct paths")
