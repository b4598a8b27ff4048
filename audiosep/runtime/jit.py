"""How every kernel is compiled."""

import inspect
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

import numba
from numba.core import compiler, event

from audiosep.errors import AudiosepError
from audiosep.runtime.locks import locked, turn_in

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering lets sums vectorise. The flags left out would void checks for NaN and infinity.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
}
_RUNTIME = "numba.core.runtime"
_PRIVATE = {
    "_cache.flush": 0,
    "_cache._load_overload": 2,
    "_cache.save_overload": 2,
    "_cache._cache_file.load": 1,
    "_cache._cache_file.save": 2,
}
"""Methods of a compiled function's cache, and how many arguments each takes."""
_IMPORT = re.compile(r"^from (audiosep\.\S+) import (.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile `function` on first use, to run without the GIL, and cache it on disk."""
    if numba.config.DISABLE_JIT:
        return cast(Function, _refuse)
    compiled = numba.njit(**_OPTIONS, nogil=True, no_cfunc_wrapper=True)(function)
    with suppress(RuntimeError):  # No cache folder is writable: compile in every run.
        compiled.enable_caching()
        if _as_expected(compiled):  # Otherwise Numba's own caching stands, untouched.
            _guard(compiled._cache, function.__module__)
            _take_turns(compiled, Path(compiled._cache.cache_path), function.__qualname__)
    return cast(Function, compiled)


def _as_expected(compiled: Any) -> bool:
    """Whether Numba has all the private parts that are mended here, with the same arguments."""
    try:
        attrgetter("_cache.cache_path", "_cache._cache_file._source_stamp")(compiled)
        return all(
            attrgetter(name)(compiled).__code__.co_argcount == 1 + arguments
            for name, arguments in _PRIVATE.items()
        ) and callable(import_module(_RUNTIME).rtsys.initialize)
    except (AttributeError, ImportError):
        return False


def _take_turns(compiled: Any, folder: Path, name: str) -> None:
    """A process waits for another that is compiling the same kernel, and then reads its code."""
    compile_or_load = compiled.compile

    def in_turn(signature: object) -> object:
        with turn_in(folder, name):
            return compile_or_load(signature)

    compiled.compile = in_turn


def _refuse(*_: object) -> None:
    raise AudiosepError("NUMBA_DISABLE_JIT is set, but the kernels run only compiled; unset it.")


def _guard(store: Any, module: str) -> None:
    """Mend Numba's cache where it is stale, unsafe or slow.

    It misses a change to a helper in another file. Two processes that compile different signatures
    can number their files alike, and a damaged file is fatal. It saves the index before the code,
    so after a failed write the index leads to the last version's. And before it loads anything,
    it imports the whole compiler and SciPy's BLAS, which compiled code does not need.
    """
    index, load, save = store._cache_file, store._load_overload, store.save_overload
    index._source_stamp = index._source_stamp, module, sorted(checksums(module))
    read, write = index.load, index.save

    def read_if_current(key: object) -> object:
        stored = read(key)
        return stored[2] if stored and stored[:2] == (index._source_stamp, key) else None

    index.load = read_if_current
    index.save = lambda key, code: write(key, (index._source_stamp, key, code))

    def guarded_load(signature: object, context: object) -> object:
        import_module(_RUNTIME).rtsys.initialize(context)
        with locked(store.cache_path):
            try:
                return load(signature, context)
            except (OSError, EOFError, UnpicklingError):
                with suppress(OSError):
                    store.flush()
                return None

    def guarded_save(*arguments: object) -> None:
        with locked(store.cache_path), suppress(OSError):
            save(*arguments)

    store.load_overload, store.save_overload = guarded_load, guarded_save


@cache
def checksums(module: str) -> set[int]:
    """Of the source of `module`, and of all that it imports from this package."""
    loaded = sys.modules[module]
    source = Path(inspect.getfile(loaded)).read_text(encoding="utf-8")
    found = {zlib.crc32(source.encode())}
    for package, names in _IMPORT.findall(source):
        for name in {package, *(f"{package}.{one}" for one in names.split(", "))}:
            if name in sys.modules:
                found |= checksums(name)
    return found


def helper(function: Function) -> Function:
    """Compile `function` into the kernels that call it. It cannot allocate arrays.

    In return it counts no references, which would cost more than a short loop does.
    """
    options: dict[str, Any] = {
        "_nrt": False,
        "forceinline": True,
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
        "pipeline_class": _OnlyInlined,
    }
    return cast(Function, numba.njit(**_OPTIONS, **options)(function))


class _OnlyInlined(compiler.Compiler):  # type: ignore[misc]
    """Makes no machine code of a helper's own, which nothing would call."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        with suppress(AttributeError):  # A later Numba may build its modules otherwise.
            library = self.state.targetctx.codegen().create_library(function.__qualname__)
            optimise, defined = library._optimize_final_module, library.get_defined_functions

            def optimise_and_keep() -> None:
                optimise()
                for one in defined():
                    if one.linkage.name == "external":
                        one.linkage = "available_externally"

            library._optimize_final_module, self.state.library = optimise_and_keep, library
        return super().compile_extra(function)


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
