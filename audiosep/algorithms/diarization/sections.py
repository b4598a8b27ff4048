"""Who has the floor when, in a conversation of any length.

It is heard a section at a time. Each section's talkers are then linked to those heard before, of
whom a few segments are remembered. So people may lean back, change seats, arrive and leave.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from audiosep.algorithms.diarization.clustering import (
    Affinities,
    Members,
    in_section,
    movement,
    talkers,
)
from audiosep.algorithms.diarization.embeddings import Segments, SpatialEmbedder
from audiosep.algorithms.diarization.vad import activity_features
from audiosep.algorithms.diarization.weights import MOVES, PRESENT, REAL, SAME
from audiosep.algorithms.mlp import sigmoid
from audiosep.decision import Decision
from audiosep.runtime.arrays import Index, Real

_FEWEST = 4
"""Segments of speech, a second's worth, without which there is nobody to find."""

_GAP_SECONDS = 0.5
"""Further from every segment of their sections, a talker is absent."""

_TOLD_APART = 1
"""Logits against two being one person, for each section in which they were found as two."""

_ONE_PLACE = 0.85
"""The cosine between two talkers' mean signatures from which the microphones hardly part them."""

_REMEMBERED = 64
"""Segments of each talker."""


class Talker(NamedTuple):
    remembered: Segments
    leading: Real
    """The seconds of the segments in which they are the loudest."""
    seconds: Real
    chances: Real
    """That they sound at each of those `seconds`, which leave out sections that they are not in."""
    sections: set[int]


_Found = tuple[list[Talker], Real, float]
"""Talkers; the logits that each is real; and those of the likeliest group that was given up."""


class Diarization(NamedTuple):
    talkers: list[Talker]
    how_many: Decision[int]
    moving: list[bool]
    """Of each talker."""
    pauses: float
    """The share of the time, from the first word to the last, in which nobody speaks."""
    several: float = 0
    """The logits that more than one is real."""
    huddled: Sequence[bool] = ()
    """Of each talker: whether another is at nearly the same place."""

    def activity(self, seconds: Real) -> Real:
        """The chance (talker, time) that each sounds at these `seconds` of the recording."""
        rows = []
        for _, _, own, chances, _ in self.talkers:
            heard = np.searchsorted(own, seconds + _GAP_SECONDS) > np.searchsorted(
                own, seconds - _GAP_SECONDS
            )
            rows.append(np.interp(seconds, own, chances) * heard)
        return np.array(rows)

    def taking(self, rows: Sequence[int]) -> "Diarization":
        """Only these talkers, in this order."""
        return self._replace(
            talkers=[self.talkers[j] for j in rows],
            moving=[self.moving[j] for j in rows],
            huddled=[self.huddled[j] for j in rows],
        )

    def joining(self, first: int, *others: int) -> "Diarization":
        """With the `others` taken for the `first` talker."""
        talkers = list(self.talkers)
        talkers[first] = _as_one([talkers[j] for j in (first, *others)], talkers[first].remembered)
        return self._replace(talkers=talkers).taking(
            [j for j in range(len(talkers)) if j not in others]
        )

    @property
    def turn_segments(self) -> float:
        """The mean number of segments for which a talker keeps the lead."""
        leads = np.repeat(range(len(self.talkers)), [len(one.leading) for one in self.talkers])
        order = np.argsort(np.concatenate([[], *(one.leading for one in self.talkers)]))
        return max(len(leads), 1) / (1 + np.count_nonzero(np.diff(leads[order])))


def diarize(embedder: SpatialEmbedder, sections: Iterable[Segments], most: int) -> Diarization:
    """The talkers in the `sections`, which follow each other in time; at `most` so many."""
    known: list[Talker] = []
    standing, given_up = np.full(1, np.inf), -np.inf
    heard, pauses = (one for one in sections if np.sum(one.speech > 0) >= _FEWEST), []
    for number, section in enumerate(heard):
        spoken = np.flatnonzero(section.speech > 0)
        pauses.append(1 - len(spoken) / (np.ptp(spoken) + 1))
        found, standing, given_up = _talkers_in(section, number, embedder.bands, most)
        known += found
        if number:
            known, standing, given_up = _merged(known, number + 1, embedder.bands, most)

    evidence = {len(known): 0.0, len(known) + 1: given_up}
    if len(known) > 1:
        evidence[len(known) - 1] = -float(standing.min())
    count = Decision.weighing("how many talkers", evidence, "their places, steps and voices")
    moving = [bool(MOVES(movement(one.remembered, embedder.bands)) > 0) for one in known]
    several = float(np.sum(standing[np.isfinite(standing)]))
    huddled = _huddled(known, embedder.bands)
    return Diarization(known, count, moving, float(np.mean(pauses or 0)), several, huddled)


def _huddled(known: list[Talker], bands: list[slice]) -> list[bool]:
    """Whether each one's place is nearly as like another's as it is like itself."""
    if len(known) < 2:
        return [False] * len(known)
    segments, owners = _pooled(known)
    members = np.float32(owners == np.arange(len(known))[:, None])
    product, overlap = (members @ one.sum(0) @ members.T for one in segments.compared(bands))
    scale = np.sqrt(np.abs((likeness := product / (overlap + 1)).diagonal()) + 1e-9)
    cosines = likeness / scale / scale[:, None] * (1 - np.eye(len(known)))
    return (cosines.max(1) > _ONE_PLACE).tolist()


def _pooled(known: list[Talker]) -> tuple[Segments, Index]:
    """All that is remembered, in the order of time, and whose each segment is."""
    segments = Segments._make(
        map(np.concatenate, zip(*(one.remembered for one in known), strict=True))
    )
    owners = np.repeat(np.arange(len(known)), [len(one.remembered.seconds) for one in known])
    order = np.argsort(segments.seconds, kind="stable")
    return segments.take(order), owners[order]


def _talkers_in(section: Segments, number: int, bands: list[slice], most: int) -> _Found:
    spoken = np.flatnonzero(section.speech > 0)
    groups, standing, given_up = in_section(
        Affinities(section.take(spoken), bands),
        lambda features, _: SAME(features),
        lambda features, _: REAL(features),
        most,
    )
    leads = groups @ (spoken[:, None] == np.arange(len(section.speech)))
    chances = sigmoid(PRESENT(activity_features(section, leads, bands)))
    found = [
        Talker(
            section.take(np.flatnonzero(own)), section.seconds[own], section.seconds, row, {number}
        )
        for own, row in zip(leads, chances, strict=True)
    ]
    return found, standing, given_up


def _merged(known: list[Talker], sections: int, bands: list[slice], most: int) -> _Found:
    """With those who are the same person as one."""
    segments, owners = _pooled(known)
    attended = np.array([[k in one.sections for k in range(sections)] for one in known])[owners]

    def same(features: dict[str, Real], members: Members) -> Real:
        present = (members @ attended).astype(np.float32)
        return SAME(features) - _TOLD_APART * present @ present.T

    def real(features: dict[str, Real], _: Members) -> Real:
        """Each further section is another chance to invent a talker, so ask for more evidence."""
        return REAL(features) - np.log(sections)

    groups, standing, given_up = talkers(
        Affinities(segments, bands), owners == np.arange(len(known))[:, None], same, real, most
    )
    merged = [
        _as_one(
            [known[k] for k in np.unique(owners[own])], segments.take(_some(np.flatnonzero(own)))
        )
        for own in groups
    ]
    return merged, standing, given_up


def _as_one(parts: list[Talker], remembered: Segments) -> Talker:
    leading, seconds, chances = map(np.concatenate, zip(*(one[1:4] for one in parts), strict=True))
    seconds, places = np.unique(seconds, return_inverse=True)
    chances = np.minimum(np.bincount(places, chances), 1)
    sections = set[int]().union(*(one.sections for one in parts))
    return Talker(remembered, leading, seconds, chances, sections)


def _some(rows: Index) -> Index:
    """The latest, and runs from all the earlier ones: people return to a seat."""
    half, run = _REMEMBERED // 2, 8
    if len(rows) <= _REMEMBERED:
        return rows
    starts = np.linspace(0, len(rows) - half - run, half // run).astype(int)
    return np.unique(np.r_[rows[(starts[:, None] + np.arange(run)).ravel()], rows[-half:]])
