"""libsndfile on a file object: descriptors do not cross C runtimes on Windows, nor do all names.

It reaches the file through callbacks, which lose any exception. A failed or interrupted read would
pass for the end of the audio, and a failed write for a good one.
"""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Any

import soundfile

from audiosep.runtime import interrupts


class _Watched:
    """A file that keeps its first error, and then does nothing more."""

    def __init__(self, file: IO[bytes] | io.RawIOBase) -> None:
        self._file: Any = file
        self.error: OSError | None = None

    def readinto(self, buffer: Any) -> int:
        return self._attempt(self._file.readinto, buffer)

    def write(self, data: bytes) -> int:
        self._attempt(self._file.write, data)
        return len(data)  # The error says more than libsndfile would of a short write.

    def seek(self, offset: int, whence: int = 0) -> int:
        if whence == io.SEEK_CUR:
            offset, whence = offset + self.tell(), io.SEEK_SET
        if whence == io.SEEK_SET and not 0 <= offset < 1 << 40:  # A damaged header asked for it.
            return -1
        return self._attempt(self._file.seek, offset, whence)

    def tell(self) -> int:
        return self._attempt(self._file.tell)

    def _attempt(self, call: Callable[..., int], *arguments: object) -> int:
        try:
            return 0 if self.error else call(*arguments)
        except OSError as error:
            self.error = error
            return 0


class Sound(soundfile.SoundFile):  # type: ignore[misc]
    """A `SoundFile` whose opening, writing and closing raise what the file raised."""

    def __init__(self, file: IO[bytes] | io.RawIOBase, *args: Any, **kwargs: Any) -> None:
        self._watched = _Watched(file)
        with self.guarded():
            super().__init__(self._watched, *args, **kwargs)

    def write(self, data: Any) -> None:
        with self.guarded():
            super().write(data)

    def close(self) -> None:
        if not self.closed:
            with self.guarded():
                super().close()

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Calls of `read` go within this; several at a time, since it is slower than one."""
        with interrupts.held():
            try:
                yield
            finally:
                if error := self._watched.error:
                    self._watched.error = None
                    raise error from None
