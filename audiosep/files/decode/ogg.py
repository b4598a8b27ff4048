"""What libsndfile passes over in an Ogg file: lost pages, further streams, the channels' order."""

import zlib
from mmap import mmap

_MIRROR = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))

WAV_ORDER = {
    3: [0, 2, 1],
    5: [0, 2, 1, 3, 4],
    6: [0, 2, 1, 5, 3, 4],
    7: [0, 2, 1, 6, 5, 3, 4],
    8: [0, 2, 1, 7, 5, 6, 3, 4],
}
"""For each number of channels, where Vorbis and Opus keep each of WAV's."""


def channel_order(data: mmap, channels: int) -> list[int] | slice:
    """The index that puts decoded channels in WAV's order."""
    return WAV_ORDER.get(channels, slice(None)) if names_speakers(data) else slice(None)


def names_speakers(data: mmap) -> bool:
    """Whether several channels are surround. In Opus, only one family of mappings is."""
    opus = data.find(b"OpusHead", 0, 512)
    return opus < 0 or data[opus + 18] == 1


def flaw(data: mmap) -> str | None:
    """Why the file is more than one unbroken stream, if it is. A lost end does not count."""
    at, serial, expected = 0, data[14:18], 0
    while 0 <= (at := data.find(b"OggS", at)) < len(data) - 27:
        table = data[at + 27 : at + 27 + data[at + 26]]
        page = data[at : at + 27 + len(table) + sum(table)]
        if checksum(page) != page[22:26]:
            at += 4
            continue
        number = int.from_bytes(page[18:22], "little")
        if page[14:18] != serial or number < expected:
            return "it has several streams"
        if number > expected:
            return "it is damaged in the middle"
        at, expected = at + len(page), number + 1
    return None


def checksum(page: bytes) -> bytes:
    """Ogg's checksum is zlib's with the bits of each byte mirrored, and no inversions."""
    blanked = (page[:22] + bytes(4) + page[26:]).translate(_MIRROR)
    return (zlib.crc32(blanked, 0xFFFFFFFF) ^ 0xFFFFFFFF).to_bytes(4).translate(_MIRROR)
