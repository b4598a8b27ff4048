"""A score from a standard MIDI file of format 0 or 1."""

import io
import struct
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from audiosep.errors import InputError
from audiosep.files.guides import Subject, contents
from audiosep.files.guides.instruments import INSTRUMENTS
from audiosep.guides.score import NOTE, Score

_DRUM_CHANNEL, _PEDAL, _ALL_OFF = 9, 64, (120, 123)
_SHORTEST_SECONDS = 0.02

Part = tuple[int, int]
"""A track and a channel."""
Timed = tuple[int, int, Any]
"""A tick, a track and a message."""


def read(path: Path, subject: Subject) -> Score:
    return load_score(subject.file_in(path, (".mid", ".midi", ".kar", ".rmi")))


def load_score(path: Path) -> Score:
    """A part for each channel of each track that has notes."""
    data = contents(path)
    if not 0 <= (start := data.find(b"MThd")) <= min(len(data) - 14, 128):
        raise InputError(f"{path}: this is not a MIDI file; export the score as one.")
    form, count, division = struct.unpack_from(">HHh", data, start + 8)
    if form > 1:
        raise InputError(f"{path}: it has MIDI format {form}; export it as format 0 or 1.")
    if not (division if division >= 0 else division & 255):
        raise InputError(f"{path}: its header gives no unit of time; export the score again.")
    events = sorted(_events(data[start:], count, path), key=lambda event: event[0])
    played = sorted(_notes(events, _clock(events, division)).items())
    notes = [
        (j, start, max(end, start + _SHORTEST_SECONDS), key, channel == _DRUM_CHANNEL)
        for j, ((_, channel), own) in enumerate(played)
        for start, end, key in own
    ]
    parts = [part for part, _ in played]
    score = Score([_name(part, parts, events) for part in parts], np.array(notes, NOTE), path)
    score.files = [path]
    return score


def _events(data: bytes, count: int, path: Path) -> Iterator[Timed]:
    """Each track is parsed alone, so that an error can name it, and foreign chunks are skipped."""
    import mido

    header, track = b"MThd" + struct.pack(">IHHH", 6, 0, 1, 96), 0
    while track < count:
        size = 8 + int.from_bytes(data[4:8], "big")
        chunk, data = data[:size], data[size:]
        if len(chunk) == size and not chunk.startswith(b"MTrk"):
            continue
        try:
            [messages] = mido.MidiFile(file=io.BytesIO(header + chunk), clip=True).tracks
        except Exception:  # mido has no common type for what it cannot parse.
            raise InputError(
                f"{path}, track {track + 1}: it is damaged or cut short; export the score again."
            ) from None
        tick = 0
        for message in messages:
            yield (tick := tick + message.time), track, message
        track += 1


def _clock(events: list[Timed], division: int) -> Callable[[int], float]:
    """From ticks to seconds."""
    if division < 0:  # Frames a second, and ticks a frame.
        return lambda tick: tick / (-(division >> 8) * (division & 255))
    changes = [(tick, message.tempo) for tick, _, message in events if message.type == "set_tempo"]
    last = events[-1][0] if events else 0
    ticks, tempos = np.array([(0, 500_000), *changes, (last, 0)], float).T
    seconds = np.r_[0, np.cumsum(np.diff(ticks) * tempos[:-1])] / 1e6 / division
    return lambda tick: float(np.interp(tick, ticks, seconds))


def _notes(
    events: list[Timed], clock: Callable[[int], float]
) -> dict[Part, list[tuple[float, float, int]]]:
    """A note lasts until its key and the pedal are both up, or until it is struck again."""
    notes = defaultdict[Part, list[tuple[float, float, int]]](list)
    sounding, down = dict[tuple[int, int, int], int](), defaultdict[tuple[int, int, int], int](int)
    pedals = set[int]()

    def end(which: tuple[int, int, int], tick: int) -> None:
        if which in sounding:
            notes[which[:2]].append((clock(sounding.pop(which)), clock(tick), which[2]))

    for tick, track, message in events:
        if message.type in ("note_on", "note_off"):
            which = track, message.channel, message.note
            if message.type == "note_on" and message.velocity:
                end(which, tick)
                sounding[which] = tick
                down[which] += 1
            else:
                down[which] = max(down[which] - 1, 0)
                if not down[which] and message.channel not in pedals:
                    end(which, tick)
        elif message.type == "control_change" and message.control in (_PEDAL, *_ALL_OFF):
            if message.control == _PEDAL and message.value >= 64:
                pedals.add(message.channel)
                continue
            pedals.discard(message.channel)
            for which in [one for one in sounding if one[1] == message.channel]:
                down[which] *= message.control == _PEDAL
                if not down[which]:
                    end(which, tick)
    for which in list(sounding):
        end(which, events[-1][0])
    return notes


def _name(part: Part, parts: list[Part], events: list[Timed]) -> str:
    """The track's, if the part has it to itself; otherwise the instrument's."""
    track, channel = part
    if [one[0] for one in parts].count(track) == 1:
        for kind in ("track_name", "instrument_name"):
            for _, where, message in events:
                if where == track and message.type == kind and message.name.strip(" \0"):
                    return _text(message.name)
    if channel == _DRUM_CHANNEL:
        return "drums"
    programs = [
        (where != track, message.program)
        for _, where, message in events
        if message.type == "program_change" and message.channel == channel
    ]
    return INSTRUMENTS[min(programs, key=lambda one: one[0])[1]] if programs else "part"


def _text(name: str) -> str:
    """mido reads Latin-1, and newer programs write UTF-8."""
    try:
        return name.encode("latin-1").decode()
    except UnicodeError:
        return name
