"""Compiled kernels on disk, and linked into this process. Neither needs Numba."""

import ctypes
import hashlib
import marshal
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite
import numpy as np
from llvmlite import binding as llvm

from audiosep.runtime import processor

ENTRY = "audiosep_entry"

Entry = Callable[[bytes, Any], int]
"""Takes a word for each argument, and the place of the result. Gives 0, or an error's address."""

_PACKAGE = Path(__file__).parents[1]
_DIGEST = hashlib.sha256().digest_size
_UNRELATED = "NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS", "NUMBA_DISABLE_JIT"


class Code(NamedTuple):
    objects: list[bytes]
    """Object files, of which one defines `ENTRY`."""
    needs: list[str] | None
    """The symbols that they leave to the process; `None` if that is not known."""
    result: str
    """Its format for `struct`; empty if there is none."""


def file_name(label: str, key: object) -> str:
    """Another for each `key`, processor, and version and setting of the compiler."""
    return f"{label}-{hashlib.sha256(repr((key, _compiler())).encode()).hexdigest()[:32]}.kernel"


@cache
def _compiler() -> object:
    spec = find_spec("numba")
    try:
        numba = Path((spec and spec.origin) or "").with_name("_version.py").read_bytes()
    except (OSError, ValueError):
        numba = __import__("numba").__version__
    own = [Path(__file__).with_stem(n).read_bytes() for n in ("compiler", "intrinsics")]
    settings = {k: v for k, v in os.environ.items() if k[:6] == "NUMBA_" and k not in _UNRELATED}
    versions = llvmlite.__version__, np.__version__, sys.version_info[:2], sys.platform
    target = llvm.get_process_triple(), processor.NAME, processor.FEATURES
    return (
        hashlib.sha256(b"".join([numba, *own])).digest(),
        versions,
        target,
        sorted(settings.items()),
    )


@cache
def _folders() -> list[Path]:
    """Where kernels are looked for: up to the first place that can be written to."""
    given, own = os.environ.get("NUMBA_CACHE_DIR"), "LOCALAPPDATA" * (sys.platform == "win32")
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    user = Path(os.environ.get(own or "XDG_CACHE_HOME") or os.path.expanduser(usual))  # noqa: PTH111
    places = [Path(given, "audiosep").absolute()] if given else []
    places += [_PACKAGE / "__pycache__" / "kernels", *[user / "audiosep"] * user.is_absolute()]
    for count, place in enumerate(places, 1):
        if _is_writable(place):
            return places[:count]
    return places


def _is_writable(place: Path) -> bool:
    with suppress(OSError):
        place.mkdir(parents=True, exist_ok=True)
    return os.access(place, os.W_OK | os.X_OK)


def folder() -> Path:
    """Where kernels are saved, if anywhere can be written to."""
    return _folders()[-1]


def load(name: str) -> Code | None:
    """`None` if there is no such file, or if any byte of it has changed."""
    for place in _folders():
        with suppress(OSError):
            data = (place / name).read_bytes()
            if data[:_DIGEST] == _digest(name, data[_DIGEST:]):
                return Code(*marshal.loads(data[_DIGEST:]))
    return None


def save(name: str, code: Code) -> None:
    """Where that fails, the next run compiles again."""
    body, draft = marshal.dumps(tuple(code)), folder() / f".{name}-{os.getpid()}"
    with suppress(OSError):
        try:
            draft.write_bytes(_digest(name, body) + body)
            draft.replace(folder() / name)
        finally:
            draft.unlink(missing_ok=True)


def _digest(name: str, body: bytes) -> bytes:
    return hashlib.sha256(name.encode() + body).digest()


def target_machine() -> Any:
    """For linking, and for code that only passes values on."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(opt=0, codemodel="jitdefault", jit=True)


def link(code: Code, supply: Callable[[], None]) -> Entry:
    """Call `supply` first if the process may lack a symbol, since LLVM would abort.

    Each kernel has its own linker, so that its names meet neither another's nor the caller's own.
    """
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    if code.needs is None or not all(map(llvm.address_of_symbol, code.needs)):
        supply()
    for one in code.objects:
        engine.add_object_file(llvm.ObjectFileRef.from_data(one))
    engine.finalize_object()
    address = engine.get_function_address(ENTRY)
    engine.detach()  # The code stays for good: another thread may be in it when Python ends.
    signature = ctypes.CFUNCTYPE(ctypes.c_size_t, ctypes.c_char_p, ctypes.c_void_p)
    return signature(address)
