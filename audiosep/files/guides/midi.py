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

_PEDAL, _SILENCE, _RESET, _KEYS_UP = 64, 120, 121, range(123, 128)
"""Controllers."""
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
    played, endless = _notes(events, _clock(events, division))
    notes = [
        (j, start, max(end, start + _SHORTEST_SECONDS), key, _is_drum(part[1]))
        for j, part in enumerate(parts)
        for start, end, key in played[part]
    ]
    score = Score(_names(parts, events), np.array(notes, NOTE), path)
    sentence = f"{path}: {endless} note(s) are never let go, and last to the score's end."
    score.files, score.warnings = [path], [*score.warnings, *[sentence] * bool(endless)]
    return score


def _is_drum(channel: int) -> bool:
    return channel % 16 == 9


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
) -> tuple[dict[Part, list[tuple[float, float, int]]], int]:
    """A note lasts until its key and the pedal are both up, or until it is struck again.

    Also how many keys are never let go, drums apart.
    """
    notes, pedals = defaultdict[Part, list[tuple[float, float, int]]](list), set[int]()
    down = defaultdict[tuple[int, int, int], int](int)
    sounding = defaultdict[int, dict[tuple[int, int], int]](dict)

    def end(channel: int, track: int, key: int, tick: int) -> None:
        if (start := sounding[channel].pop((track, key), None)) is not None:
            notes[track, channel].append((clock(start), clock(tick), key))

    for event, spare in zip(events, _spare_releases(events), strict=True):
        tick, track, kind, channel, data = event
        if _strikes(event):
            end(channel, track, data[0], tick)
            sounding[channel][track, data[0]] = tick
            down[channel, track, data[0]] += 1
        elif kind in (smf.NOTE_ON, smf.NOTE_OFF):
            which = channel, track, data[0]
            down[which] = min(max(down[which] - 1, 0), spare)
            if not down[which] and channel not in pedals:
                end(*which, tick)
        elif kind == smf.CONTROL and data[0] == _PEDAL and data[1] >= 64:
            pedals.add(channel)
        elif kind == smf.CONTROL and data[0] in (_PEDAL, _RESET, _SILENCE, *_KEYS_UP):
            if data[0] in (_PEDAL, _RESET):
                pedals.discard(channel)
            for which in [(channel, *one) for one in sounding[channel]]:
                down[which] *= data[0] in (_PEDAL, _RESET)
                if data[0] == _SILENCE or not (down[which] or channel in pedals):
                    end(*which, tick)
    left = [(channel, *one) for channel, own in sounding.items() for one in own]
    for which in left:
        end(*which, events[-1].tick)
    return notes, sum(bool(down[which]) and not _is_drum(which[0]) for which in left)


def _spare_releases(events: list[Event]) -> list[int]:
    """After each event, the releases of its key that no later note needs.

    They tell notes that overlap from a note whose release is missing.
    """
    spare, found = defaultdict[tuple[int, int, bytes], int](int), []
    for event in reversed(events):
        found.append(spare[which := (event.channel, event.track, event.data[:1])])
        if event.kind in (smf.NOTE_ON, smf.NOTE_OFF):
            spare[which] = max(spare[which] + (-1 if _strikes(event) else 1), 0)
    return found[::-1]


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
        """The one that plays its first note, or else the next; by its own track, if that says."""
        if _is_drum(channel):
            return "drums"
        shared = [one for one in programs if one.channel == channel]
        own = [one for one in shared if one.track == track] or shared
        notes = (one for one in events if one.track == track and one.channel == channel)
        first = next(filter(_strikes, notes)).tick
        chosen = [one for one in own if one.tick <= first][-1:] or own
        return INSTRUMENTS[chosen[0].data[0]] if chosen else "part"

    return [named.get(part[0]) or instrument(*part) for part in parts]
