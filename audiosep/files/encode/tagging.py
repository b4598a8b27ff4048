"""Copy a stream that libsndfile has encoded, adding the metadata that it cannot write."""

import struct
from collections.abc import Iterator
from mmap import mmap
from typing import IO

from audiosep.files.decode import ogg
from audiosep.files.extras import PICTURE
from audiosep.files.metadata import MASK, TAGS, TIME, Metadata, flac_blocks

_VENDOR = b"audiosep"
_STEP = 1 << 22

_FRAMES = {name: frame for name, (*_, frame) in TAGS.items()} | {"lyrics": b"USLT", "bpm": b"TBPM"}
_SEGMENT = 255
"""Bytes in a segment of an Ogg page, and segments in a page."""


def flac(data: mmap, file: IO[bytes], metadata: Metadata) -> None:
    (_, info), *_ = blocks = list(flac_blocks(data))
    fields = {MASK: f"0x{metadata.speakers:04X}"} if metadata.speakers else {}
    comments = _comments(metadata, fields)
    file.write(b"fLaC\0" + len(data[info]).to_bytes(3) + data[info])
    if metadata.cover:
        file.write(b"\6" + len(picture := metadata.cover.block).to_bytes(3) + picture)
    file.write(b"\x84" + len(comments).to_bytes(3) + comments)
    _copy(data, file, blocks[-1][1].stop)


def mp3(data: mmap, file: IO[bytes], metadata: Metadata) -> None:
    file.write(id3(metadata))
    _copy(data, file, 0)


def id3(metadata: Metadata) -> bytes:
    """ID3v2.4, in UTF-8."""
    frames = {
        _FRAMES[name]: b"\3" + b"XXX\0" * (name in ("comment", "lyrics")) + _encoded(text)
        for name, text in metadata.tags.items()
    } | ({b"APIC": metadata.cover.frame} if metadata.cover else {})
    body = b"".join(name + _seven_bits(len(one)) + bytes(2) + one for name, one in frames.items())
    return b"ID3\4\0\0" + _seven_bits(len(body)) + body if body else b""


def opus(data: mmap, file: IO[bytes], metadata: Metadata) -> None:
    """The stream's serial number is random, and gives way to one made from the tags."""
    picture = {PICTURE: metadata.cover.comment} if metadata.cover else {}
    serial = ogg.checksum(comments := b"OpusTags" + _comments(metadata, picture))
    for number, page in enumerate(_pages(data, comments)):
        page = page[:14] + serial + number.to_bytes(4, "little") + page[22:]
        file.write(page[:22] + ogg.checksum(page) + page[26:])


def _pages(data: mmap, comments: bytes) -> Iterator[bytes]:
    """An Ogg stream's, with the second one giving way to as many as the `comments` take."""
    at = 0
    while at < len(data):
        table = data[at + 27 : at + 27 + data[at + 26]]
        page = data[at : (at := at + 27 + len(table) + sum(table))]
        if int.from_bytes(page[18:22], "little") != 1:
            yield page
            continue
        for start in range(0, len(comments) + 1, _SEGMENT**2):
            full, rest = divmod(len(body := comments[start : start + _SEGMENT**2]), _SEGMENT)
            table = bytes([*full * [_SEGMENT], rest][:_SEGMENT])
            position = b"\xff" * 8 if full == _SEGMENT else bytes(8)  # If no packet ends here.
            head = page[:5] + bytes([start > 0]) + position + page[14:26]
            yield head + bytes([len(table)]) + table + body


def _encoded(text: str) -> bytes:
    return text.encode(errors="replace")


def _comments(metadata: Metadata, more: dict[str, str]) -> bytes:
    """Vorbis comments."""
    fields = {name.upper(): text for name, text in metadata.tags.items()} | more
    if metadata.time is not None:
        fields[TIME] = str(metadata.time)
    texts = [_encoded(f"{name}={text}") for name, text in fields.items()]
    return _sized(_VENDOR) + struct.pack("<I", len(texts)) + b"".join(map(_sized, texts))


def _sized(text: bytes) -> bytes:
    return struct.pack("<I", len(text)) + text


def _seven_bits(size: int) -> bytes:
    return bytes(size >> shift & 0x7F for shift in (21, 14, 7, 0))


def _copy(data: mmap, file: IO[bytes], start: int) -> None:
    for at in range(start, len(data), _STEP):
        file.write(data[at : at + _STEP])
