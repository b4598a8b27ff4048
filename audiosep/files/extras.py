"""Cover art, lyrics and tempo, as ID3, Vorbis comments and MP4 hold them."""

import base64
import re
import struct
from collections.abc import Iterable, Iterator
from mmap import mmap
from typing import NamedTuple, Self

PICTURE = "METADATA_BLOCK_PICTURE"
"""The Vorbis comment that holds FLAC's picture block."""

LARGEST = 2**24 - 2**10
"""Bytes of a picture, so that it fits in a block of FLAC."""

_FRONT = 3
_SIGNATURES = {b"\xff\xd8\xff": "jpeg", b"\x89PNG": "png"}
_ENCODINGS = "latin-1", "utf-16", "utf-16-be", "utf-8"


class Cover(NamedTuple):
    kind: str
    """`jpeg` or `png`."""
    data: bytes

    @classmethod
    def among(cls, pictures: Iterable[tuple[int, bytes]]) -> Self | None:
        """The front one of `pictures`, each after its type in ID3, or else the first."""
        for _, data in sorted(pictures, key=lambda picture: picture[0] != _FRONT):
            for signature, kind in _SIGNATURES.items():
                if data.startswith(signature) and len(data) <= LARGEST:
                    return cls(kind, data)
        return None

    @property
    def block(self) -> bytes:
        """For FLAC, which lets the picture's dimensions be left at zero."""
        kind = f"image/{self.kind}".encode()
        head = struct.pack(f">II{len(kind)}s20xI", _FRONT, len(kind), kind, len(self.data))
        return head + self.data

    @property
    def comment(self) -> str:
        return base64.b64encode(self.block).decode()

    @property
    def frame(self) -> bytes:
        """The contents of ID3's `APIC`."""
        return f"\0image/{self.kind}\0{chr(_FRONT)}\0".encode() + self.data


def picture_in(block: bytes) -> tuple[int, bytes]:
    """The type and the data of FLAC's picture block."""
    at = 8 + int.from_bytes(block[4:8])
    at += 4 + int.from_bytes(block[at : at + 4]) + 16
    return int.from_bytes(block[:4]), block[at + 4 :][: int.from_bytes(block[at : at + 4])]


def in_id3(data: mmap, start: int = 0) -> tuple[dict[str, str], Cover | None]:
    """The fields of the ID3 tag at `start`: lyrics, tempo, and those that bring their own names."""
    fields, pictures = dict[str, str](), []
    for name, body in _id3_frames(data, start):
        if not body or body[0] >= len(_ENCODINGS):
            continue
        encoding, body = _ENCODINGS[body[0]], body[1:]
        if name in (b"APIC", b"PIC"):
            rest = body[3:] if name == b"PIC" else body.partition(b"\0")[2]
            pictures.append((int.from_bytes(rest[:1]), _described(rest[1:], encoding)[1]))
        elif name in (b"USLT", b"ULT"):
            fields.setdefault("LYRICS", _decoded(_described(body[3:], encoding)[1], encoding))
        elif name in (b"TBPM", b"TBP"):
            fields["BPM"] = _decoded(body, encoding)
        elif name in (b"TXXX", b"TXX"):
            title, text = (_decoded(part, encoding) for part in _described(body, encoding))
            fields[title.upper()] = text
    return fields, Cover.among(pictures)


def in_mp4(data: mmap) -> tuple[dict[str, str], Cover | None]:
    """The same of an MP4 file's list of items."""
    span = range(len(data))
    for name, skipped in ((b"moov", 0), (b"udta", 0), (b"meta", 4), (b"ilst", 0)):
        span = dict(_atoms(data, span)).get(name, range(0))[skipped:]
    items = {
        name: data[value.start + 8 : value.stop]
        for name, item in _atoms(data, span)
        if (value := dict(reversed([*_atoms(data, item)])).get(b"data")) and len(value) <= LARGEST
    }
    lyrics, tempo = items.get(b"\xa9lyr", b""), int.from_bytes(items.get(b"tmpo", b"")[:4])
    fields = {"LYRICS": lyrics.decode(errors="replace"), "BPM": str(tempo or "")}
    return fields, Cover.among([(_FRONT, items.get(b"covr", b""))])


def _atoms(data: mmap, span: range) -> Iterator[tuple[bytes, range]]:
    at = span.start
    while at + 8 <= span.stop:
        (size, name), head = struct.unpack_from(">I4s", data, at), 8
        if size == 1:
            size, head = int.from_bytes(data[at + 8 : at + 16]), 16
        if size < head:
            return
        yield name, range(at + head, min(at := at + size, span.stop))


def _id3_frames(data: mmap, start: int) -> Iterator[tuple[bytes, bytes]]:
    """Of versions 2.2 to 2.4, with the zeros taken out that guard against false MP3 frames."""

    def number(digits: bytes, bits: int) -> int:
        return sum(byte << bits * k for k, byte in enumerate(digits[::-1]))

    version, flags, size = struct.unpack_from("3xBxB4s", data, start)
    tag, bits = data[start + 10 : start + 10 + number(size, 7)], 7 if version == 4 else 8
    if flags & 0x80 and version < 4:
        tag = tag.replace(b"\xff\0", b"\xff")
    width, head = (3, 6) if version == 2 else (4, 10)
    at = number(tag[:4], bits) + 4 * (version == 3) if flags & 0x40 else 0
    while re.fullmatch(b"[A-Z0-9]{3,4}", name := tag[at : at + width]) and at + head <= len(tag):
        own = tag[at + 9] if version == 4 else 0
        body = tag[at + head : (at := at + head + number(tag[at + width : at + 2 * width], bits))]
        yield name, (body.replace(b"\xff\0", b"\xff") if own & 2 else body)[4 * (own & 1) :]


def _described(body: bytes, encoding: str) -> tuple[bytes, bytes]:
    """A description, which a zero character ends, and what follows it."""
    found = re.match(rb"((?:..)*?)\0\0" if "16" in encoding else rb"(.*?)\0", body, re.DOTALL)
    return (found[1], body[found.end() :]) if found else (body, b"")


def _decoded(text: bytes, encoding: str) -> str:
    return text.decode(encoding, "replace").partition("\0")[0].lstrip("\ufeff")
