"""The events of a standard MIDI file that matter to a score. The others are stepped over."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from audiosep.errors import InputError

NOTE_OFF, NOTE_ON, CONTROL, PROGRAM = 0x80, 0x90, 0xB0, 0xC0
TRACK_NAME, INSTRUMENT_NAME, TEMPO = 3, 4, 0x51
_PORTS = 0x21, 9
"""A port's number, and a device's name."""
_END, _META, _EXCLUSIVE = 0x2F, 0xFF, (0xF0, 0xF7)
_USED = {NOTE_OFF, NOTE_ON, CONTROL, PROGRAM, TRACK_NAME, INSTRUMENT_NAME, TEMPO, _END}
_SIZES = {PROGRAM: 1, 0xD0: 1, 0xF0: 0, 0xF1: 1, 0xF2: 2, 0xF3: 1}
"""Bytes of data after a status, where they are not two."""
_MOST_EVENTS = 1_000_000


class Event(NamedTuple):
    tick: int
    track: int
    kind: int
    channel: int
    """From 0, and 16 more for each further port."""
    data: bytes


def parse(data: bytes, path: Path) -> tuple[list[Event], int]:
    """The events in order of time, and the header's division of time."""
    if not 0 <= (at := data.find(b"MThd", 0, 132)) <= len(data) - 14:
        raise InputError(f"{path}: this is not a MIDI file; export the score as one.")
    form, count, division = struct.unpack_from(">HHh", data, at + 8)
    if form > 1:
        raise InputError(f"{path}: it has MIDI format {form}; export it as format 0 or 1.")
    if not (division if division >= 0 else division & 255):
        raise InputError(f"{path}: its header gives no unit of time; export the score again.")
    events, track, seen, ports = list[Event](), 0, 0, {b"\0": 0}
    try:
        while track < count:
            name, start = data[at : at + 4], at + 8
            at = start + int.from_bytes(data[at + 4 : start])
            if at > len(data) or not name.decode("ascii").isprintable():
                raise ValueError
            port = 0
            for event in _track(data[start:at], track) if name == b"MTrk" else ():
                if (seen := seen + 1) > _MOST_EVENTS:
                    break
                if event.kind in _PORTS:
                    port = ports.setdefault(event.data, len(ports))
                elif event.kind in _USED:
                    events.append(event._replace(channel=16 * port + event.channel))
            track += name == b"MTrk"
    except (ValueError, IndexError):
        raise InputError(
            f"{path}, track {track + 1}: it is damaged or cut short; export the score again."
        ) from None
    if seen > _MOST_EVENTS:
        raise InputError(f"{path}: it has over {_MOST_EVENTS:,} events; export just this piece.")
    return sorted(events, key=lambda event: event.tick), division


def _track(data: bytes, track: int) -> Iterator[Event]:
    """Raises `ValueError` or `IndexError` at damage."""
    if data.endswith(bytes(8)) and bytes([_META, _END, 0]) not in data:  # Cut, and padded.
        raise ValueError
    at = tick = running = 0
    while at < len(data):
        wait, at = _quantity(data, at)
        tick, status = tick + wait, data[at] if data[at] >= 0x80 else running
        at += data[at] >= 0x80
        if not status:
            raise ValueError
        if status == _META or status in _EXCLUSIVE:
            kind = data[at] if status == _META and data[at] < 0x80 else status
            size, at = _quantity(data, at + (status == _META))
            payload = data[at : at + size]
        else:
            kind, running = (status & 0xF0, status) if status < 0xF0 else (status, running)
            size = _SIZES.get(kind, _SIZES.get(kind & 0xF0, 2))
            if not (payload := data[at : at + size]).isascii():
                payload = bytes(min(byte, 127) for byte in payload)
        if (at := at + size) > len(data):
            raise ValueError
        yield Event(tick, track, kind, status & 15, payload)
        if kind == _END and not any(data[at : at + 4]):
            return


def _quantity(data: bytes, at: int) -> tuple[int, int]:
    """A number of seven bits a byte, and where it ends. It has at most four bytes."""
    value = 0
    for end in range(at, at + 4):
        value = value << 7 | data[end] & 0x7F
        if data[end] < 0x80:
            return value, end + 1
    raise ValueError
