"""A score from a standard MIDI file of format 0 or 1."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np

from audiosep.errors import InputError
from audiosep.files.guides import Subject, contents, smf
from audiosep.files.guides.instruments import INSTRUMENTS
from audiosep.files.guides.smf import Event
from audiosep.files.guides.text import decode_names
from audiosep.guides.names import check_count
from audiosep.guides.score import NOTE, Score

_DRUM_CHANNEL, _PEDAL, _ALL_OFF = 9, 64, (120, 123)
_SHORTEST_SECONDS = 0.02
_MOST_MEGABYTES = 32

Part = tuple[int, int]
"""A track and a channel."""


def read(path: Path, subject: Subject) -> Score:
    first, *more = subject.files_in(path, (".mid", ".midi", ".kar", ".rmi"))
    if more:
        raise InputError(f"{first} and {more[0]} both fit {subject.path}; remove one.")
    return load_score(first)


def load_score(path: Path) -> Score:
    """A part for each channel of each track that has notes."""
    events, division = smf.parse(contents(path, "a score", _MOST_MEGABYTES), path)
    parts = sorted({(one.track, one.channel) for one in events if _strikes(one)})
    check_count(len(parts), path)
    played = _notes(events, _clock(events, division))
    notes = [
        (j, start, max(end, start + _SHORTEST_SECONDS), key, part[1] == _DRUM_CHANNEL)
        for j, part in enumerate(parts)
        for start, end, key in played[part]
    ]
    score = Score(_names(parts, events), np.array(notes, NOTE), path)
    score.files = [path]
    return score


def _strikes(event: Event) -> bool:
    return event.kind == smf.NOTE_ON and event.data[1] > 0


def _clock(events: list[Event], division: int) -> Callable[[int], float]:
    """From ticks to seconds."""
    if division < 0:  # Frames a second, and ticks a frame.
        return lambda tick: tick / (-(division >> 8) * (division & 255))
    ticks, seconds, tempos = [0], [0.0], [500_000]

    def clock(tick: int) -> float:
        k = bisect_right(ticks, tick) - 1
        return seconds[k] + (tick - ticks[k]) * tempos[k] / 1e6 / division

    for event in events:
        if event.kind == smf.TEMPO and len(event.data) >= 3:
            seconds.append(clock(event.tick))
            ticks.append(event.tick)
            tempos.append(int.from_bytes(event.data[:3]))
    return clock


def _notes(
    events: list[Event], clock: Callable[[int], float]
) -> dict[Part, list[tuple[float, float, int]]]:
    """A note lasts until its key and the pedal are both up, or until it is struck again."""
    notes, pedals = defaultdict[Part, list[tuple[float, float, int]]](list), set[int]()
    down = defaultdict[tuple[int, int, int], int](int)
    sounding = [dict[tuple[int, int], int]() for _ in range(16)]

    def end(channel: int, track: int, key: int, tick: int) -> None:
        if (start := sounding[channel].pop((track, key), None)) is not None:
            notes[track, channel].append((clock(start), clock(tick), key))

    for event in events:
        tick, track, kind, channel, data = event
        if _strikes(event):
            end(channel, track, data[0], tick)
            sounding[channel][track, data[0]] = tick
            down[channel, track, data[0]] += 1
        elif kind in (smf.NOTE_ON, smf.NOTE_OFF):
            which = channel, track, data[0]
            down[which] = max(down[which] - 1, 0)
            if not down[which] and channel not in pedals:
                end(*which, tick)
        elif kind == smf.CONTROL and data[0] == _PEDAL and data[1] >= 64:
            pedals.add(channel)
        elif kind == smf.CONTROL and (
            data[0] in _ALL_OFF or (data[0] == _PEDAL and channel in pedals)
        ):
            pedals.discard(channel)
            for which in [(channel, *one) for one in sounding[channel]]:
                down[which] *= data[0] == _PEDAL
                if not down[which]:
                    end(*which, tick)
    for channel, own in enumerate(sounding):
        for track, key in list(own):
            end(channel, track, key, events[-1].tick)
    return notes


def _names(parts: list[Part], events: list[Event]) -> list[str]:
    """A part has its track's name if it has the track to itself, and otherwise its instrument's."""
    tracks = [track for track, _ in parts]
    titles = [one for one in events if one.kind in (smf.TRACK_NAME, smf.INSTRUMENT_NAME)]
    titles.sort(key=lambda one: one.kind)
    named = dict[int, str]()
    for title, text in zip(titles, decode_names([one.data for one in titles]), strict=True):
        if any(map(str.isalnum, text)) and tracks.count(title.track) == 1:
            named.setdefault(title.track, text)
    programs = [one for one in events if one.kind == smf.PROGRAM]

    def instrument(track: int, channel: int) -> str:
        if channel == _DRUM_CHANNEL:
            return "drums"
        own = [one for one in programs if one.channel == channel]
        return INSTRUMENTS[min(own, key=lambda one: one.track != track).data[0]] if own else "part"

    return [named.get(part[0]) or instrument(*part) for part in parts]
