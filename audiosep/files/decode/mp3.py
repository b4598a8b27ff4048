"""MP3 has no timestamps, so decoders close up a damaged stretch. Silent frames keep its time."""

import os
import re
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import pairwise
from mmap import mmap
from pathlib import Path

from audiosep.files.decode.gaps import Gap

_SYNC = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb]")
_TAG = re.compile(rb"ID3[\2-\4]\0|TAG|APETAGEX")
_KILOBITS = (
    (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
    (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
)
"""Of layer III, in MPEG-2 and in MPEG-1."""

_stderr_lock = threading.Lock()


def fill_holes(data: mmap, copy: Path) -> list[Gap]:
    """If there are holes between the frames, write a `copy` with as much silence in them."""
    runs, frames = _runs(data)
    if len(runs) < 2:
        return []
    mean = sum(stop - start for start, stop, _ in runs) / frames
    holes = [
        0 if _TAG.match(data, stop) else (start - stop) / mean
        for (_, stop, _), (start, _, _) in pairwise(runs)
    ]
    if not any(map(round, holes)):
        return []
    if counted := re.search(rb"(?s)(Xing|Info)\0\0\0.(....)", data[runs[0][0] : runs[0][0] + 64]):
        lost = int.from_bytes(counted[2]) + 1 - frames
        if 0.3 < lost / sum(holes) < 3:  # Exact, even when the bit rate varies.
            holes = [hole * lost / sum(holes) for hole in holes]
    header = data[runs[-1][0] : runs[-1][0] + 4]
    header = bytes([0xFF, header[1] | 1, header[2], header[3]])  # With no checksum.
    size, seconds = _frame(header)
    gaps, done = [], 0
    with copy.open("wb") as file:
        for (start, stop, count), hole in zip(runs, [*map(round, holes), 0], strict=True):
            file.write(data[start:stop] + hole * header.ljust(size, b"\0"))
            gaps += [Gap((done + count - 1) * seconds, hole * seconds)] * bool(hole)
            done += count + hole
    return gaps


@contextmanager
def hushed() -> Iterator[None]:
    """libsndfile's MP3 decoder prints to standard error, and has no switch for that."""
    with _stderr_lock, ExitStack() as stack:
        with suppress(OSError):
            if os.get_inheritable(2):  # Otherwise it was closed, and 2 is now a file of ours.
                stack.callback(os.close, kept := os.dup(2))
                stack.callback(os.dup2, kept, 2)
                stack.callback(os.close, null := os.open(os.devnull, os.O_WRONLY))
                os.dup2(null, 2)
        yield


def _runs(data: mmap) -> tuple[list[tuple[int, int, int]], int]:
    """The start, end and frame count of each unbroken run of frames, and the count of all."""
    runs, at = [], 0
    if data[:3] == b"ID3":
        at = 10 + sum(byte << 7 * k for k, byte in enumerate(data[6:10][::-1]))
    elif not _SYNC.match(data):
        return [], 0
    while match := _SYNC.search(data, at):
        at, count = match.start(), 0
        while size := _frame(data[at : at + 4])[0]:
            at, count = at + size, count + 1
        if count >= 4:  # Fewer may be chance.
            runs.append((match.start(), at, count))
        else:
            at = match.start() + 1
    return runs, sum(count for *_, count in runs)


def _frame(header: bytes) -> tuple[int, float]:
    """The bytes and seconds of the frame that `header` begins; zeros if it begins none."""
    if len(header) < 4 or not _SYNC.match(header):
        return 0, 0
    version, speed, clock = header[1] >> 3 & 3, header[2] >> 4, header[2] >> 2 & 3
    if speed in (0, 15) or clock == 3:
        return 0, 0
    rate = (44100, 48000, 32000)[clock] >> (2, 0, 1, 0)[version]
    samples, kilobits = 576 << (version == 3), _KILOBITS[version == 3][speed - 1]
    return samples * kilobits * 125 // rate + (header[2] >> 1 & 1), samples / rate
