"""Put results in place without losing anything or leaving half a file."""

import ctypes
import os
import platform
import shutil
import uuid
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from audiosep.errors import OutputError
from audiosep.files import report
from audiosep.files.inputs import is_audio
from audiosep.runtime.locks import locked

_PARTIAL = ".audiosep-partial-"


@contextmanager
def track_folder(
    folder: Path, source: str, inputs: Sequence[Path], *, force: bool
) -> Iterator[Path]:
    """Yield an empty folder, whose files move to `folder` if the block succeeds.

    Entering checks that `folder` can be written. Earlier results of the input `source` are
    replaced; other files are left alone, and `inputs` are never touched.
    """
    staging = folder.parent / _partial_name()
    try:
        _replaceable(folder, source, set(), inputs, force)
        folder.parent.mkdir(parents=True, exist_ok=True)
        with ExitStack() as held:
            with locked(folder.parent):
                _sweep(folder.parent)
                staging.mkdir()
                held.enter_context(locked(staging))
            yield staging
            with locked(folder.parent):
                written = {path.name for path in staging.iterdir()}
                _commit(
                    staging, folder, written, _replaceable(folder, source, written, inputs, force)
                )
    except OSError as error:
        raise OutputError(
            f"{folder}: cannot write here ({error.strerror}); use another -o."
        ) from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def check_target(path: Path | None, *inputs: Path | None) -> None:
    """Refuse to write a table, picture, preset or bases over a recording or one of `inputs`."""
    if not (path and path.is_file()):
        return
    if is_audio(path) or any(one and one.exists() and path.samefile(one) for one in inputs):
        raise OutputError(f"{path} is audio or an input, and would be lost; write to another file.")


def source_of(path: Path) -> str:
    """How a report names its input, whatever the locale."""
    return bytes(path.resolve()).decode(errors="surrogateescape")


def write_file(path: Path, data: bytes) -> None:
    """Replace `path` with `data`, whole or not at all."""
    target = path.resolve()
    partial = target.parent / _partial_name()
    try:
        if path.exists() and not path.is_file():  # A pipe or a device cannot be replaced.
            path.write_bytes(data)
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(data)
        partial.replace(target)
    except OSError as error:
        raise OutputError(f"{path}: cannot write the file ({error.strerror}).") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def _replaceable(
    folder: Path, source: str, written: set[str], inputs: Sequence[Path], force: bool
) -> set[str]:
    """The earlier results in `folder`, having checked that nothing else would be lost."""
    if folder.exists() and not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise OutputError(
            f"{folder}: cannot write here (it is no writable folder); use another -o."
        )
    owner, earlier = report.earlier_result(folder)
    for path in (folder / name for name in sorted(written | earlier)):
        if path.exists() and any(one.exists() and path.samefile(one) for one in inputs):
            raise OutputError(f"{path} is an input and would be replaced; use another -o.")
        if path.exists() and path.name not in earlier and not force:
            raise OutputError(f"{path} is not an earlier result; use another -o, or --force.")
    if owner not in (None, source) and not force:
        raise OutputError(f"{folder} holds the stems of {owner}; use another -o, or --force.")
    return earlier


def _commit(staging: Path, folder: Path, written: set[str], earlier: set[str]) -> None:
    if not folder.exists():
        staging.rename(folder)
        return
    # A folder that also holds the user's files stays where it is, and gets ours one by one.
    ours_alone = {path.name for path in folder.iterdir()} <= earlier and not folder.is_symlink()
    if not (ours_alone and not folder.samefile(Path.cwd()) and _exchange(staging, folder)):
        for name in sorted(written, key=lambda name: name == report.NAME):
            shutil.move(staging / name, folder / name)
        for name in earlier - written:
            (folder / name).unlink(missing_ok=True)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, where the system can."""
    here, exchange = -100, 2  # AT_FDCWD, RENAME_EXCHANGE
    try:
        return not ctypes.CDLL(None).renameat2(here, bytes(first), here, bytes(second), exchange)
    except (AttributeError, OSError, TypeError):
        return False


def _sweep(parent: Path) -> None:
    """Remove what killed runs on this host left behind. A live run holds the lock on its own."""
    for path in parent.glob(f"{_PARTIAL}{_host()}-*/"):
        with locked(path, wait=False) as abandoned:
            if abandoned:
                shutil.rmtree(path, ignore_errors=True)


def _partial_name() -> str:
    return f"{_PARTIAL}{_host()}-{uuid.uuid4().hex}"


def _host() -> str:
    return f"{zlib.crc32(platform.node().encode()):08x}"
