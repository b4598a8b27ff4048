"""Advisory locks on folders, for several copies of the program that run at once."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def locked(folder: str | os.PathLike[str], *, wait: bool = True) -> Iterator[bool]:
    """Hold a lock on `folder`. Yields False where there are no locks, or it is taken."""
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
