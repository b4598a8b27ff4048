"""WAV and RF64. libsndfile's float header makes sox warn, and takes no speakers without a map."""

import struct
from collections.abc import Iterable
from typing import IO

import numpy as np

from audiosep.files.encode.tagging import id3
from audiosep.files.markers import marker_chunks, restamped
from audiosep.files.metadata import ORIGINATION, TAGS, Metadata
from audiosep.runtime.arrays import Real

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_GUID = bytes.fromhex("000000001000800000aa00389b71")
"""What follows the format's number in an extensible header."""

_BROADCAST_SIZE = 602
_USUAL_SPEAKERS = {1: 0x4, 2: 0x3}


def header(
    shape: tuple[int, ...], rate: int, width: int, metadata: Metadata, large: bool, room: int = 0
) -> bytes:
    """All that comes before the samples, which have `width` bytes: 4 for floats.

    It is padded to fill any `room` that it leaves.
    """
    channels, samples = shape
    size = width * channels * samples
    body = _chunk(b"fmt ", _format(channels, rate, width, metadata.speakers))
    if width == 4:
        body += _chunk(b"fact", struct.pack("<I", min(samples, 2**32 - 1)))
    if metadata.time is not None:  # Version 1, since the input's loudness is not the stem's.
        stamp = struct.pack(f"<{ORIGINATION}sQH", metadata.origination, metadata.time, 1)
        body += _chunk(b"bext", stamp.ljust(_BROADCAST_SIZE, b"\0"))
    if known := {TAGS[name][1]: text for name, text in metadata.tags.items() if name in TAGS}:
        body += _chunk(b"LIST", b"INFO" + b"".join(_chunk(n, _even(t)) for n, t in known.items()))
    if metadata.cover or len(known) < len(metadata.tags):
        tag = id3(metadata)
        body += _chunk(b"id3 ", tag + bytes(len(tag) % 2))
    if ixml := metadata.ixml:
        body += _chunk(b"iXML", restamped(ixml, metadata.time or 0, rate, 8 * width))
    if marks := [mark for mark in metadata.marks if mark.sample <= samples]:
        cues, texts = marker_chunks(
            [m._replace(length=min(m.length, samples - m.sample)) for m in marks]
        )
        body += _chunk(b"cue ", cues)
        body += _chunk(b"LIST", b"adtl" + b"".join(_chunk(*one) for one in texts)) * bool(texts)
    if (spare := room - (28 + 36 * large + len(body))) >= 0:
        body += _chunk(b"JUNK", bytes(spare))
    total = 4 + len(body) + 8 + size + size % 2
    if not large:
        return struct.pack("<4sI4s", b"RIFF", total, b"WAVE") + body + b"data" + _size(size)
    sizes = _chunk(b"ds64", struct.pack("<QQQI", total + 36, size, samples, 0))
    return b"RF64\xff\xff\xff\xffWAVE" + sizes + body + b"data\xff\xff\xff\xff"


def write_samples(file: IO[bytes], chunks: Iterable[Real], width: int) -> None:
    """Each chunk is (channel, sample)."""
    for chunk in chunks:
        if width == 4:
            file.write(np.ascontiguousarray(chunk.T, "<f4").data)
            continue
        scale = 2 ** (8 * width - 1)
        whole = np.ascontiguousarray(np.rint(chunk.T * scale).clip(-scale, scale - 1), "<i4")
        file.write(whole.view(np.uint8).reshape(-1, 4)[:, :width].tobytes())


def _format(channels: int, rate: int, width: int, speakers: int) -> bytes:
    kind, frame = _FLOAT if width == 4 else _PCM, width * channels
    common = struct.pack("<HIIHH", channels, rate, rate * frame, frame, 8 * width)
    extra = bytes(2 * (kind == _FLOAT))  # sox wants an empty extension for floats, in either form.
    if speakers in (0, _USUAL_SPEAKERS.get(channels)):
        return struct.pack("<H", kind) + common + extra
    extension = struct.pack("<HHIH", 22, 8 * width, speakers, kind) + _GUID
    return struct.pack("<H", _EXTENSIBLE) + common + extension + extra


def _even(text: str) -> bytes:
    """With one or two zeros, since not every reader skips the padding after an odd size."""
    data = text.encode(errors="replace")
    return data + bytes(2 - len(data) % 2)


def _chunk(name: bytes, contents: bytes) -> bytes:
    return name + _size(len(contents)) + contents + bytes(len(contents) % 2)


def _size(size: int) -> bytes:
    return size.to_bytes(4, "little")
