"""Headers that claim less audio than the file holds, which libsndfile would believe.

Recorders that crash leave an early size, pipes leave a placeholder, and sizes wrap at 4 GiB.
"""

import io
import re
import struct
from collections.abc import Iterator
from mmap import ACCESS_READ, mmap
from typing import IO, Any, Literal, NamedTuple

Order = Literal["little", "big"]

UNKNOWN_SIZE = 0x7FFF0000
"""Programs that write to a pipe put this or more in place of a size."""

_CONTAINERS: dict[bytes, tuple[Order, bytes]] = {
    b"RIFF": ("little", b"data"),
    b"RIFX": ("big", b"data"),
    b"RF64": ("little", b"data"),
    b"BW64": ("little", b"data"),
    b"FORM": ("big", b"SSND"),
}
_NAME = re.compile(rb"[\w ]{4}")
_TRAILERS = re.compile(
    rb"LIST|id3 |ID3[ \2-\4]|TAG|cue |smpl|bext|iXML|axml|_PMX|JUNK|ANNO|MARK|COMT|APETAGEX"
)
_TAIL = 1 << 22
"""How far from the end to look for chunks that follow the audio."""


class Mended(io.RawIOBase):
    """A file to read, made of a new `head` and then the bytes of `raw` in `body`."""

    def __init__(self, head: bytes, raw: IO[bytes], body: range) -> None:
        self._head, self._raw, self._body, self._at = head, raw, body, 0

    def seek(self, offset: int, whence: int = 0) -> int:
        self._at = offset + (0, self._at, len(self._head) + len(self._body))[whence]
        return self._at

    def readinto(self, buffer: Any) -> int:
        data = self._head[self._at : self._at + len(buffer)]
        rest = self._body[max(self._at - len(self._head), 0) :][: len(buffer) - len(data)]
        self._raw.seek(rest.start)
        data += self._raw.read(len(rest))
        buffer[: len(data)] = data
        self._at += len(data)
        return len(data)


class Chunk(NamedTuple):
    start: int
    """Of its contents."""
    size: int


def mapped(raw: IO[bytes]) -> mmap:
    return mmap(raw.fileno(), 0, access=ACCESS_READ)


def chunks(data: mmap, *, trailing: bool = False) -> dict[bytes, Chunk]:
    """Those of a WAV or AIFF file up to the audio's, and any `trailing`. None for other files."""
    found = dict(each_chunk(data, trailing=trailing))
    return found if found and _CONTAINERS[data[:4]][1] in found else {}


def each_chunk(data: mmap, *, trailing: bool = False) -> Iterator[tuple[bytes, Chunk]]:
    """The same in order, also where a name comes twice."""
    if data[:4] not in _CONTAINERS:
        return
    (order, audio), at, passed, large = _CONTAINERS[data[:4]], 12, False, None
    while at + 8 <= len(data):
        name, size = data[at : at + 4], int.from_bytes(data[at + 4 : at + 8], order)
        if passed and not (trailing and _NAME.fullmatch(name)):
            break
        if name == b"ds64":
            large = int.from_bytes(data[at + 16 : at + 24], order)
        elif name == audio:
            size, passed = size if large is None else large, True
        yield name, Chunk(at + 8, size)
        at += 8 + size + size % 2


def resized(raw: IO[bytes], data: mmap) -> tuple[Mended | None, bool]:
    """A WAV or AIFF with the true size of its audio, if its own is wrong; and whether it grew."""
    if not (found := chunks(data)):
        return None, False
    order, audio = _CONTAINERS[data[:4]]
    start, claimed = found[audio]
    large = b"ds64" in found
    unknown = not large and claimed >= UNKNOWN_SIZE and start + claimed > len(data)
    if not unknown and _only_chunks(data, start + claimed, order):
        renamed = data[:4] == b"BW64" and large  # libsndfile knows it only by its older name.
        return Mended(b"RF64", raw, range(4, len(data))) if renamed else None, False
    trailers = _TRAILERS.finditer(data, max(start + claimed * (not unknown), len(data) - _TAIL))
    places = (match.start() for match in trailers if match.start() <= len(data) - 8)
    end = next((at for at in places if _only_chunks(data, at, order)), len(data))
    head, size = bytearray(data[:start]), end - start
    if b"fmt " in found and order == "little" and (large or end >= 1 << 32):
        at, length = found[b"fmt "]
        sizes = struct.pack("<IQQQI", 28, end, size, 0, 0)
        layout = data[at - 8 : at + length + length % 2]
        head[:] = b"RF64\xff\xff\xff\xffWAVEds64" + sizes + layout + b"data\xff\xff\xff\xff"
    else:
        head[4:8], head[-4:] = (min(n, 2**32 - 1).to_bytes(4, order) for n in (end - 8, size))
    return Mended(bytes(head), raw, range(start, end)), size > claimed


def without_length(raw: IO[bytes], data: mmap) -> tuple[Mended, int]:
    """A FLAC file that states no length, so that it is read to its end; and the one it stated."""
    stated = int.from_bytes(data[21:26]) % 2**36
    head = data[:21] + bytes([data[21] & 0xF0, 0, 0, 0, 0])
    return Mended(head, raw, range(26, len(data))), stated


def _only_chunks(data: mmap, at: int, order: Order) -> bool:
    """Whether there are only chunks, tags and a little padding from `at` to the end."""
    while len(data) - at >= 8:
        at += data[at] == 0  # After an odd size, where not every writer pads.
        name, left = data[at : at + 4], len(data) - at
        if left == 128 and name[:3] == b"TAG":
            return True
        if re.match(rb"ID3[\2-\4]\0|APETAGEX", data[at : at + 8]):
            return True
        if left < 4096 and not any(data[at:]):
            return True
        size = int.from_bytes(data[at + 4 : at + 8], order)
        cut_short = size > left - 8
        if not _NAME.fullmatch(name) or (cut_short and (size > _TAIL or not _TRAILERS.match(name))):
            return False
        at += 8 + size
    return True
