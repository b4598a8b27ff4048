"""Settings for a process of our own. A library must not make them for its caller."""

import atexit
import gc
import sys
from contextlib import suppress

_GLIBC = {
    "trim_threshold": (-1, 1 << 30),
    "top_pad": (-2, 1 << 25),
    "mmap_max": (-4, 0),
    "arena_max": (-8, 1),
}


def collect_seldom() -> None:
    """Imports and compiling make a million long-lived objects, which need no search for cycles."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def keep_memory() -> None:
    """Spend less time on giving back memory that will be needed again.

    glibc returns each freed array to the system, so that the next one pays a fault for every page.
    """
    import ctypes  # Slow to import.

    collect_seldom()
    if sys.platform == "linux":
        with suppress(AttributeError):  # Another C library.
            for parameter, value in _GLIBC.values():
                ctypes.CDLL(None).mallopt(parameter, value)
