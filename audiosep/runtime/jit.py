"""How every kernel is compiled."""

import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from audiosep.runtime.locks import locked

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering lets sums vectorise. The flags left out would void checks for NaN and infinity.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
}
_LANES_STAMP = zlib.crc32(Path(__file__).with_name("lanes.py").read_bytes())


def kernel(function: Function) -> Function:
    """Compile `function` on first use, to run without the GIL, and cache it on disk.

    Numba does not notice when a helper in another file changes, so a kernel may only call helpers
    of its own file, and `lanes`, whose source is made part of the cache's stamp.
    """
    compiled = numba.njit(**_OPTIONS, nogil=True, no_cfunc_wrapper=True)(function)
    with suppress(RuntimeError):  # No cache folder is writable: compile in every run.
        compiled.enable_caching()
        _guard(compiled._cache)
    return cast(Function, compiled)


def _guard(cache: Any) -> None:
    """Make Numba's cache safe for processes that start together, and harmless when it is damaged.

    Unguarded, two processes that compile different signatures can number their files alike.
    """
    index = cache._cache_file
    index._source_stamp = index._source_stamp, _LANES_STAMP
    load, save = cache.load_overload, cache.save_overload

    def guarded_load(*arguments: object) -> object:
        with locked(cache.cache_path):
            try:
                return load(*arguments)
            except (OSError, EOFError, UnpicklingError):
                with suppress(OSError):
                    cache.flush()
                return None

    def guarded_save(*arguments: object) -> None:
        with locked(cache.cache_path), suppress(OSError):
            save(*arguments)

    cache.load_overload, cache.save_overload = guarded_load, guarded_save


def helper(function: Function) -> Function:
    """Compile `function` into the kernels that call it. It cannot allocate arrays.

    In return it counts no references, which would cost more than a short loop does.
    """
    options: dict[str, Any] = {
        "_nrt": False,
        "forceinline": True,
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
    }
    return cast(Function, numba.njit(**_OPTIONS, **options)(function))


@contextmanager
def on_compile(callback: Callable[[], None]) -> Iterator[None]:
    """Call `callback` whenever a kernel is compiled rather than read from the cache."""

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            callback()

        def on_end(self, _: object) -> None:
            """Required by the interface."""

    with event.install_listener("numba:compile", Listener()):
        yield
