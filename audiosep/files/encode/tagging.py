"""Copy a stream that libsndfile has encoded, adding the metadata that it cannot write."""

import struct
from mmap import mmap
from typing import IO

from audiosep.files.decode import ogg
from audiosep.files.metadata import MASK, TAGS, TIME, Metadata, flac_blocks

_VENDOR = b"audiosep"
_STEP = 1 << 22

_LONGEST_TAG = 1500
"""Characters. With this, all the tags fit in one Ogg page."""


def flac(data: mmap, file: IO[bytes], metadata: Metadata) -> None:
    (_, info), *_ = blocks = list(flac_blocks(data))
    fields = {MASK: f"0x{metadata.speakers:04X}"} if metadata.speakers else {}
    comments = _comments(metadata, fields)
    file.write(b"fLaC\0" + len(data[info]).to_bytes(3) + data[info])
    file.write(b"\x84" + len(comments).to_bytes(3) + comments)
    _copy(data, file, blocks[-1][1].stop)


def mp3(data: mmap, file: IO[bytes], metadata: Metadata) -> None:
    """ID3v2.4, in UTF-8."""
    frames = b""
    for name, text in metadata.tags.items():
        contents = b"\3" + b"XXX\0" * (name == "comment") + text.encode(errors="replace")
        frames += TAGS[name][2] + _seven_bits(len(contents)) + bytes(2) + contents
    if frames:
        file.write(b"ID3\4\0\0" + _seven_bits(len(frames)) + frames)
    _copy(data, file, 0)


def opus(data: mmap, file: IO[bytes], metadata: Metadata) -> None:
    """The stream's serial number is random, and gives way to one made from the tags."""
    comments, at = b"OpusTags" + _comments(metadata, {}), 0
    serial = ogg.checksum(comments)
    while at < len(data):
        table = data[at + 27 : at + 27 + data[at + 26]]
        page = data[at : (at := at + 27 + len(table) + sum(table))]
        if int.from_bytes(page[18:22], "little") == 1:
            full, rest = divmod(len(comments), 255)
            page = page[:26] + bytes([full + 1, *full * [255], rest]) + comments
        page = page[:14] + serial + page[18:]
        file.write(page[:22] + ogg.checksum(page) + page[26:])


def _comments(metadata: Metadata, more: dict[str, str]) -> bytes:
    """Vorbis comments."""
    fields = {name.upper(): text[:_LONGEST_TAG] for name, text in metadata.tags.items()} | more
    if metadata.time is not None:
        fields[TIME] = str(metadata.time)
    texts = [f"{name}={text}".encode(errors="replace") for name, text in fields.items()]
    return _sized(_VENDOR) + struct.pack("<I", len(texts)) + b"".join(map(_sized, texts))


def _sized(text: bytes) -> bytes:
    return struct.pack("<I", len(text)) + text


def _seven_bits(size: int) -> bytes:
    return bytes(size >> shift & 0x7F for shift in (21, 14, 7, 0))


def _copy(data: mmap, file: IO[bytes], start: int) -> None:
    for at in range(start, len(data), _STEP):
        file.write(data[at : at + _STEP])
