"""Hold audio of any length: in memory while it is short, and then in a temporary file."""

import tempfile
import threading
import weakref
from collections.abc import Iterator

import numpy as np

from audiosep.errors import OutputError
from audiosep.runtime import threads
from audiosep.runtime.arrays import Real
from audiosep.runtime.signal import Lazy, Signal, chunks

_IN_MEMORY = 1 << 25


class Spool:
    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self.channels = self.samples = 0
        self._turn = threading.Lock()

    def append(self, audio: Real) -> None:
        """Add `audio` (channel, sample). All of it comes before any reading."""
        try:
            self._file.write(np.ascontiguousarray(audio.T, np.float32).data)
            self._file.flush()
        except OSError as error:
            raise OutputError(
                f"{tempfile.gettempdir()}: cannot hold the audio ({error.strerror}); "
                "free some space, or set TMPDIR."
            ) from None
        self.channels, self.samples = len(audio), self.samples + audio.shape[1]

    @property
    def audio(self) -> Lazy:
        return Lazy(
            (self.channels, self.samples), lambda *span: np.ascontiguousarray(self._fetch(*span))
        )

    @property
    def interleaved(self) -> Lazy:
        """The same, but laid out as in an audio file, which is quicker to write to one."""
        return Lazy((self.channels, self.samples), self._fetch)

    def _fetch(self, start: int, stop: int) -> Real:
        frames = np.empty((stop - start, self.channels), np.float32)
        with self._turn:
            self._file.seek(4 * self.channels * start)
            self._file.readinto(frames.reshape(-1).view(np.uint8).data)
        return frames.T


def spooled(audio: Signal) -> Lazy:
    """`audio`, worked out once so that it can be read many times."""
    return spool_each(chunk[None] for chunk in chunks(audio))[0]


def spool_each(pieces: Iterator[Real]) -> list[Lazy]:
    """Whole stems, from `pieces` (source, channel, sample) that follow each other."""
    spools: list[Spool] = []
    for piece in pieces:
        spools = spools or [Spool() for _ in piece]
        threads.each(lambda pair: pair[0].append(pair[1]), zip(spools, piece, strict=True))
    return [spool.interleaved for spool in spools]
