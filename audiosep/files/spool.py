"""Hold audio of any length: in memory while it is short, and then in a temporary file."""

import os
import sys
import tempfile
import threading
import weakref
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from io import BufferedRandom, IOBase
from pathlib import Path

import numpy as np

from audiosep.errors import OutputError
from audiosep.runtime import threads
from audiosep.runtime.arrays import Real, cached_spans
from audiosep.runtime.signal import Lazy, Signal, chunks

IN_MEMORY = 1 << 25
"""Bytes."""

HEADER_ROOM = 4096
"""Bytes before the samples, in a spool that may become a file of its own."""


@dataclass(frozen=True)
class Spooled(Lazy):
    """All that a `spool` holds, laid out as in an audio file, which is quicker to write to one."""

    spool: "Spool"


class Spool:
    """If it lies in the `folder` of the results, it can `become` one of them without a copy."""

    def __init__(self, folder: Path | None = None) -> None:
        nameless = folder and _nameless_file(folder)
        self._file = nameless or tempfile.SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, _close, self._file)
        self._first = self._file.seek(HEADER_ROOM if nameless else 0)
        self.channels = self.samples = 0
        self._turn = threading.Lock()

    def append(self, audio: Real) -> None:
        """Add `audio` (channel, sample). All of it comes before any reading."""
        try:
            for span in cached_spans(audio):
                self._file.write(_interleaved(audio[:, span]).data)
            self._file.flush()
        except OSError as error:
            if self._first:  # Whoever owns that folder reports it.
                raise
            raise OutputError(
                f"{tempfile.gettempdir()}: cannot hold the audio ({error.strerror}); "
                "free some space, or set TMPDIR."
            ) from None
        self.channels, self.samples = len(audio), self.samples + audio.shape[1]

    @property
    def audio(self) -> Lazy:
        return Lazy((self.channels, self.samples), self._rows)

    def _rows(self, start: int, stop: int) -> Real:
        """(channel, sample), with each channel by itself in memory."""
        rows = np.empty((self.channels, stop - start), np.float32)
        for span in cached_spans(rows):
            rows[:, span] = self.fetch(start + span.start, start + span.stop)
        return rows

    def become(self, path: Path, header: bytes) -> bool:
        """Be the file at `path`, after the `header`, if that fills the room for it exactly."""
        if len(header) == self._first and sys.byteorder == "little":
            with suppress(OSError):
                os.pwrite(number := self._file.fileno(), header, 0)
                # With any `src_dir_fd`, which an absolute path ignores, the link is followed.
                os.link(f"/proc/self/fd/{number}", path, src_dir_fd=number)
                return True
        return False

    def fetch(self, start: int, stop: int) -> Real:
        """(channel, sample), with the channels interleaved in memory."""
        frames = np.empty((stop - start, self.channels), np.float32)
        with self._turn:
            self._file.seek(self._first + 4 * self.channels * start)
            self._file.readinto(frames.reshape(-1).view(np.uint8).data)
        return frames.T


def _interleaved(audio: Real) -> Real:
    """(sample, channel). NumPy's own copy would loop over the few channels innermost."""
    if audio.flags.f_contiguous:
        return np.asarray(audio.T, np.float32)
    return np.stack([*audio], 1, dtype=np.float32)


def _nameless_file(folder: Path) -> BufferedRandom | None:
    """One that is gone when it is closed, unless it was linked; where the system has such."""
    try:
        return open(os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666), "r+b")  # noqa: PTH123
    except (AttributeError, OSError):
        return None


def _close(file: IOBase) -> None:
    with suppress(OSError):  # What it could not write has been reported.
        file.close()


def spooled(audio: Signal) -> Lazy:
    """`audio`, worked out once so that it can be read many times."""
    return spool_each(chunk[None] for chunk in chunks(audio))[0]


def spool_each(pieces: Iterator[Real], folder: Path | None = None) -> list[Spooled]:
    """Whole stems, from `pieces` (source, channel, sample) that follow each other."""
    spools: list[Spool] = []
    for piece in pieces:
        spools = spools or [Spool(folder) for _ in piece]
        threads.each(lambda pair: pair[0].append(pair[1]), zip(spools, piece, strict=True))
    return [Spooled((one.channels, one.samples), one.fetch, one) for one in spools]
