"""Give every recording its clock against the first one's."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from audiosep.decision import Decision
from audiosep.dsp.clock import Clock
from audiosep.runtime.arrays import TINY, energy
from audiosep.runtime.signal import Signal
from audiosep.tasks.tracks.timing.follow import ACOUSTIC_SECONDS
from audiosep.tasks.tracks.timing.link import Link, link
from audiosep.tasks.tracks.timing.pair import Mono, Pair

_ENOUGH = 0.7
"""A link that covers this part of a recording needs no rival."""

_GLANCES, _GLANCE_SECONDS = 12, 4

_ANY_DRIFT, _CLEAR_DRIFT = 1.02, 1.5
"""How many times more coherent a drift must make two recordings: if they begin apart, and if they
begin together, where it may as well be someone who moves."""

_LOWEST_RATE = 500
"""Under it there is too little sound to compare."""


class Take(NamedTuple):
    """What one device recorded."""

    audio: Signal
    rate: float
    began: float | None = None
    """In seconds since midnight, if it says so. This is only a hint."""

    @property
    def seconds(self) -> float:
        return self.audio.shape[1] / self.rate


class Placement(NamedTuple):
    clock: Clock | None = None
    """Against its `root`'s; `None` if they are in step."""
    root: str | None = None
    """The first recording with which it shares sound, directly or not; perhaps itself."""
    decision: Decision[str] | None = None
    doubt: float = 0
    """Seconds to another offset that fits as well; or 0."""


def place(takes: Mapping[str, Take], tick: Callable[[], None]) -> dict[str, Placement]:
    """By name. `tick` is called as each is placed."""
    sounds = {name: Mono.of(take.audio, take.rate) for name, take in takes.items()}

    @cache
    def linked(parent: str, name: str) -> Link | None:
        first, second = takes[parent], takes[name]
        stamped = (
            []
            if None in (first.began, second.began)
            else [(first.began or 0) - (second.began or 0)]
        )
        if min(first.rate, second.rate) < _LOWEST_RATE:
            return None
        return link(Pair(sounds[parent], sounds[name]), {0, *stamped})

    def best(group: list[str], waiting: list[str]) -> tuple[str, str, Link] | None:
        """The link out of `group` that covers most of its recording."""
        most, chosen = 0.0, None
        for parent, name in ((parent, name) for parent in group for name in waiting):
            found = linked(parent, name)
            if found and (covered := np.ptp(found.span) / takes[name].seconds) > most:
                most, chosen = covered, (parent, name, found)
            if most >= _ENOUGH:
                break
        return chosen

    places, group = dict[str, Placement](), list[str]()
    while waiting := [name for name in takes if name not in places]:
        if chosen := best(group, waiting):
            parent, name, found = chosen
            question = f"Is {name} in step with {parent}?"
            clock, decision = _settle(Pair(sounds[parent], sounds[name]), found, question)
            above = places[parent].clock
            clock = clock.after(above) if clock and above else clock or above
            places[name] = Placement(clock, group[0], decision, found.doubt)
            group.append(name)
        else:
            places[waiting[0]], group = Placement(root=waiting[0]), waiting[:1]
        tick()
    return {name: places[name] for name in takes}


def _settle(pair: Pair, found: Link, question: str) -> tuple[Clock | None, Decision[str]]:
    """The simplest clock that explains the sound: none, a shift by whole samples, or all of it."""
    middle, rate = sum(found.span) / 2, pair.second.rate
    shifted = Clock.line(0, round((float(found.clock(middle)) - middle) * rate) / rate)
    gain = _coherence(pair, found.clock, found) / _coherence(pair, shifted, found)
    beyond = (abs(float(shifted(0))) - found.spread) / ACOUSTIC_SECONDS
    jumps = not found.clock.running.all()
    odds = 10 * max(np.log(gain / _CLEAR_DRIFT), min(beyond - 1, 2), 1 if jumps else -np.inf)
    decision = Decision.weighing(
        question,
        {"in step": 0, "out of step": odds},
        "whether distance explains the delay, and how much more coherent a drift makes them",
    )
    if decision.best == "in step":
        return None, decision
    return found.clock if jumps or gain > _ANY_DRIFT else shifted, decision


def _coherence(pair: Pair, clock: Clock, found: Link) -> float:
    """The power of the print of glances all over the link's span."""
    edges = np.linspace(*found.span, _GLANCES + 1)
    length = min(edges[1] - edges[0], _GLANCE_SECONDS)
    prints = [pair.frames(clock, start, start + length).sum(0) for start in edges[:-1]]
    return float(energy(np.sum(prints, axis=0)).sum()) + TINY
