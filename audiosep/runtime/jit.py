"""How every kernel is compiled, found again and called.

Importing Numba takes as long as a short separation, so that happens only when a kernel has to be
compiled. `compiler` makes its machine code, and `machine_code` keeps and links it.
"""

import ctypes
import inspect
import os
import pickle
import re
import struct
import sys
import threading
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from audiosep.errors import AudiosepError
from audiosep.runtime import machine_code
from audiosep.runtime.locks import turn_in

Function = TypeVar("Function", bound=Callable[..., Any])
Call = Callable[[list[Any], tuple[Any, ...]], Any]
"""Runs one version of a kernel, given its arguments as words and as they came."""

_IMPORT = re.compile(r"^from (audiosep\.\S+) import (\([^)]*\)|.*)", re.MULTILINE)
_C, _FORTRAN, _ALIGNED, _WRITABLE = 1, 2, 0x100, 0x400
_WORDS: dict[type, str] = {type(None): "", bool: "q", int: "q", float: "d"}
_WORDS |= {np.dtype(code).type: "q" for code in "?bhilqBHI"} | {np.float32: "d", np.float64: "d"}
"""How each kind of number is passed, for `struct`. An array is passed as its own address."""

_listeners = list[Callable[[], None]]()


def kernel(function: Function) -> Function:
    """Compile `function` on first use, to run without the GIL, and keep it on disk.

    It takes arrays, real numbers, `None` and tuples of those, and returns a number or nothing.
    """
    return cast(Function, _Kernel(function))


def helper(function: Function) -> Function:
    """Compile `function` into the kernels that call it. It cannot allocate arrays.

    In return it counts no references, which would cost more than a short loop does.
    """
    return cast(Function, _Deferred(function, lambda: _compiler().inlined(function)))


def intrinsic(name: str) -> Any:
    """The operation of this `name` in `intrinsics`, for kernels to call."""
    return _Deferred(None, lambda: getattr(_compiler().intrinsics, name))


def _compiler() -> Any:
    return import_module("audiosep.runtime.compiler")


class _Deferred:
    """Stands for an object of Numba's, which is made when a kernel that uses it is compiled."""

    def __init__(self, function: Callable[..., Any] | None, make: Callable[[], Any]) -> None:
        self.py_func, self._make = function, make

    @cached_property
    def made(self) -> Any:
        return self._make()

    @property
    def _numba_type_(self) -> Any:
        return _compiler().type_of(self.made)


class _Kernel(_Deferred):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, lambda: _compiler().dispatcher(function))
        self._function, self._lock = function, threading.Lock()
        self._label = f"{function.__module__.rpartition('.')[2]}.{function.__name__.strip('<>')}"
        self._source = sorted(checksums(function.__module__))  # Now, before any file can change.
        self.versions = dict[tuple[Any, ...], Call]()
        """By the kinds of their arguments."""

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if named or len(arguments) != self._function.__code__.co_argcount:
            bound = inspect.signature(self._function).bind(*arguments, **named)
            bound.apply_defaults()
            arguments = bound.args
        kinds, words = list[Any](), list[Any]()
        if not _flatten(arguments, kinds, words):
            return self._through_numba(words, arguments)
        if (call := self.versions.get(key := tuple(kinds))) is None:
            with self._lock:
                call = self.versions[key] = self.versions.get(key) or self._version(key, arguments)
        return call(words, arguments)

    def _version(self, kinds: tuple[Any, ...], arguments: tuple[Any, ...]) -> Call:
        if os.environ.get("NUMBA_DISABLE_JIT", "").strip("0"):
            raise AudiosepError(
                "NUMBA_DISABLE_JIT is set, but the kernels run only compiled; unset it."
            )
        function = self._function
        place = function.__module__, function.__qualname__, function.__code__.co_firstlineno
        fields = [getattr(kind, "_fields", ()) for kind in kinds]
        name = machine_code.file_name(self._label, (place, self._source, kinds, fields))
        if function.__closure__:  # What it holds is not in its source.
            return self._through_numba
        if not (code := machine_code.load(name)):
            for listener in _listeners:
                listener()
            compiler = _compiler()
            with turn_in(machine_code.folder(), name):  # Another process may be compiling it.
                if not (code := machine_code.load(name)):
                    if not (code := compiler.compile_kernel(function, arguments)):
                        return self._through_numba
                    machine_code.save(name, code)
        entry = machine_code.link(code, lambda: _compiler().supply_symbols())
        return _caller(entry, kinds, code.result)

    def _through_numba(self, words: list[Any], arguments: tuple[Any, ...]) -> Any:
        warning = f"the kernel {self._label} cannot be kept on disk, and is compiled in every run."
        warnings.warn(warning, RuntimeWarning, stacklevel=1)
        return self.made(*arguments)


def _flatten(values: tuple[Any, ...], kinds: list[Any], words: list[Any]) -> bool:
    """Add what decides the type of each value, and its word. False if one cannot be passed."""
    for value in values:
        if (kind := type(value)) in _WORDS:
            kinds.append(kind)
            if value is not None:
                words.append(int(value) if kind is np.bool_ else value)
        elif isinstance(value, np.ndarray):
            flags = value.flags.num
            layout = flags & _C or flags & _FORTRAN
            kinds.append((value.dtype, value.ndim, layout | flags & (_ALIGNED | _WRITABLE)))
            words.append(id(value))
        elif isinstance(value, tuple):
            kinds += kind, len(value)
            if not _flatten(value, kinds, words):
                return False
        else:
            return False
    return True


def _caller(entry: machine_code.Entry, kinds: tuple[Any, ...], result: str) -> Call:
    formats = ("q" if isinstance(kind, tuple) else _WORDS.get(kind, "") for kind in kinds)
    pack = struct.Struct("".join(formats)).pack

    def call(words: list[Any], arguments: tuple[Any, ...]) -> Any:
        returned = ctypes.c_uint64()
        if pickled := entry(pack(*words), ctypes.byref(returned)):
            kind, details, *_ = pickle.loads(ctypes.string_at(pickled, returned.value))
            raise kind(*details)
        return struct.unpack_from(result, returned)[0] if result else None

    return call


@cache
def checksums(module: str) -> set[int]:
    """Of the source of `module`, and of all that it imports from this package."""
    found, waiting = dict[str, int](), [module]
    while waiting:
        if (name := waiting.pop()) in sys.modules and name not in found:
            found[name], imported = _source(name)
            waiting += imported
    return set(found.values())


@cache
def _source(module: str) -> tuple[int, list[str]]:
    """Its checksum, and the names that it imports, of which some are modules."""
    source = Path(inspect.getfile(sys.modules[module])).read_text(encoding="utf-8")
    return zlib.crc32(source.encode()), [
        name
        for package, names in _IMPORT.findall(source)
        for name in (package, *(f"{package}.{one}" for one in re.findall(r"\w+", names)))
    ]


@contextmanager
def on_compile(callback: Callable[[], None]) -> Iterator[None]:
    """Call `callback` whenever a kernel is compiled rather than read from the cache."""
    _listeners.append(callback)
    try:
        yield
    finally:
        _listeners.remove(callback)
