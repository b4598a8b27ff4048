"""What a field recorder adds to a WAV file: markers, and iXML with tracks' names and a time."""

import html
import re
import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

_STAMPS = (
    (b"TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI", b"TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO"),
    (b"BWF_TIME_REFERENCE_HIGH", b"BWF_TIME_REFERENCE_LOW"),
)
"""iXML repeats the time reference, in halves of 32 bits."""
_POINT = b"SYNC_POINT_HIGH", b"SYNC_POINT_LOW", b"SYNC_POINT_EVENT_DURATION"


class Marker(NamedTuple):
    sample: int
    length: int = 0
    """Of a region."""
    texts: tuple[tuple[bytes, bytes], ...] = ()
    """Its label and note, each after its chunk's name."""


def parts(listing: bytes) -> Iterator[tuple[bytes, bytes]]:
    """The name and contents of each chunk in a `LIST`."""
    at = 4
    while at + 8 <= len(listing):
        name, size = struct.unpack_from("<4sI", listing, at)
        yield name, listing[at + 8 : at + 8 + size]
        at += 8 + size + size % 2


def read_markers(cues: bytes, lists: Iterable[bytes]) -> tuple[Marker, ...]:
    points = struct.iter_unpack("<I16xI", cues[4:][: (len(cues) - 4) // 24 * 24])
    found = {key: Marker(sample) for key, sample in points}
    for name, body in (part for one in lists if one[:4] == b"adtl" for part in parts(one)):
        if marker := found.get(key := int.from_bytes(body[:4], "little")):
            if name == b"ltxt":
                found[key] = marker._replace(length=int.from_bytes(body[4:8], "little"))
            elif name in (b"labl", b"note") and len(marker.texts) < 2:
                found[key] = marker._replace(texts=(*marker.texts, (name, body[4:].rstrip(b"\0"))))
    return tuple(found.values())


def marker_chunks(markers: Sequence[Marker]) -> tuple[bytes, list[tuple[bytes, bytes]]]:
    """The contents of `cue `, and the parts of the list `adtl`."""
    cues, listed = [struct.pack("<I", len(markers))], []
    for key, (sample, length, texts) in enumerate(markers, 1):
        cues.append(struct.pack("<II4s8xI", key, sample, b"data", sample))
        listed += [(b"ltxt", struct.pack("<II4s8x", key, length, b"rgn "))] * bool(length)
        listed += [(name, struct.pack("<I", key) + text + b"\0") for name, text in texts]
    return b"".join(cues), listed


def track_names(ixml: bytes, description: bytes) -> dict[int, str]:
    """By channel, from 1: those in iXML, or else those in a Broadcast WAV's `description`."""
    tracks = [part.partition(b"</TRACK>")[0] for part in ixml.split(b"<TRACK>")[1:]]
    named = {
        _number(track, b"INTERLEAVE_INDEX") or k: _field(track, b"NAME")
        for k, track in enumerate(tracks, 1)
    } or dict(enumerate(re.findall(rb"[a-z]TRK\d+=([^\r\n\0]*)", description), 1))
    texts = {k: html.unescape(name.decode(errors="replace")).strip() for k, name in named.items()}
    return {k: text for k, text in texts.items() if text}


def time_in(ixml: bytes) -> int | None:
    """In samples since midnight."""
    for high, low in _STAMPS:
        if _field(ixml, low):
            return (_number(ixml, high) << 32) + _number(ixml, low)
    return None


def restamped(ixml: bytes, time: int, rate: int, bits: int | None = None) -> bytes:
    """`ixml` for audio that begins at the sample `time` since midnight, at `rate`."""
    values = dict.fromkeys([b"FILE_SAMPLE_RATE", b"TIMESTAMP_SAMPLE_RATE"], rate)
    for halves in _STAMPS:
        values |= dict(zip(halves, divmod(time, 2**32), strict=True))
    return _with(ixml, values | ({b"AUDIO_BIT_DEPTH": bits} if bits else {}))


def moved_points(ixml: bytes, place: Callable[[int], float], was: int, time: int) -> bytes:
    """`ixml` with each sync point at its `place`, and without those that end before the audio.

    An absolute point counts from midnight; the audio `was` at one time, and is now at another.
    """

    def moved(point: re.Match[bytes]) -> bytes:
        absolute = _field(xml := point[0], b"SYNC_POINT_TYPE").strip().upper() == b"ABSOLUTE"
        high, low, length = (_number(xml, name) for name in _POINT)
        at = (high << 32) + low - was * absolute
        start, stop = (round(place(k)) + time * absolute for k in (at, at + length))
        values = *divmod(max(start, 0), 2**32), stop - max(start, 0)
        return _with(xml, dict(zip(_POINT, values, strict=True))) if stop >= 0 else b""

    ixml = re.sub(rb"(?s)<SYNC_POINT>(?:(?!<SYNC_POINT>).)*?</SYNC_POINT>", moved, ixml)
    return _with(ixml, {b"SYNC_POINT_COUNT": ixml.count(b"<SYNC_POINT>")})


def _with(ixml: bytes, values: dict[bytes, int]) -> bytes:
    for name, value in values.items():
        if _number(ixml, name) != value:
            ixml = re.sub(b"(?<=<%b>)[^<]*" % name, b"%d" % value, ixml)
    return ixml


def _field(xml: bytes, name: bytes) -> bytes:
    return found[1] if (found := re.search(b"<%b>([^<]*)" % name, xml)) else b""


def _number(xml: bytes, name: bytes) -> int:
    text = _field(xml, name).strip()
    return int(text) if text.isdigit() and len(text) < 20 else 0
