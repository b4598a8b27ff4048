"""Advisory locks for several copies of the program that run at once."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path


@contextmanager
def locked(folder: str | os.PathLike[str], *, wait: bool = True) -> Iterator[bool]:
    """Lock a `folder` of our own. Yields False where there are no locks, or it is taken."""
    with ExitStack() as stack:
        try:
            import fcntl

            handle = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, handle)
            fcntl.flock(handle, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            held = True
        except (ImportError, OSError):
            held = False
        yield held


@contextmanager
def turn_in(folder: Path, name: str = "audiosep") -> Iterator[None]:
    """Take turns in a folder of the user's, who may hold the lock on the folder itself."""
    path = folder / f".{name}-lock"
    with ExitStack() as stack:
        with suppress(ImportError, OSError):
            import fcntl

            while True:
                stack.callback(os.close, handle := os.open(path, os.O_RDONLY | os.O_CREAT, 0o666))
                fcntl.flock(handle, fcntl.LOCK_EX)
                with suppress(FileNotFoundError):  # Its last holder removes it.
                    if os.path.samestat(os.fstat(handle), path.stat()):
                        break
        try:
            yield
        finally:
            with suppress(OSError):
                path.unlink()
