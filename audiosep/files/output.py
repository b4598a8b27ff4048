"""Put results in place without losing anything or leaving half a file."""

import ctypes
import errno
import os
import platform
import shutil
import time
import uuid
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

from audiosep.errors import InputError, OutputError
from audiosep.files import report
from audiosep.files.fingerprint import fingerprint
from audiosep.files.inputs import is_audio
from audiosep.files.results import Origin, Results, earlier_results
from audiosep.runtime import interrupts, threads
from audiosep.runtime.locks import locked, turn_in

_PARTIAL = ".audiosep-partial-"
_SEPARATING, _ON_TRACKS = ("separate",), ("debleed", "align")


@contextmanager
def track_folder(
    folder: Path, origin: Origin, inputs: Sequence[Path], *, force: bool, stems: bool = False
) -> Iterator[Path]:
    """Yield an empty folder, whose files move to `folder` if the block succeeds.

    Entering checks that `folder` can be written. The same command's earlier results of the same
    recording are replaced unless they were edited; other files are left alone, and `inputs` are
    never touched. The new report tells the command. Until then, `stems` says if it is `separate`.
    """
    commands = _SEPARATING if stems else _ON_TRACKS
    hashed = cache(lambda path, *_: fingerprint(path))

    def checksum(path: Path) -> str | None:
        """A file is read again only if it was touched since."""
        found = path.stat()
        return hashed(path, found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns)

    try:
        _replaceable(folder, origin, commands, set(), inputs, force, checksum)
        with _staging_in(folder.parent) as staging:
            if folder.exists():
                _take_access(staging, folder)
            yield staging
            with turn_in(folder.parent):
                written = _files_in(staging)
                commands = (new.command,) if (new := all_results(staging)) else commands
                ours = _replaceable(folder, origin, commands, written, inputs, force, checksum)
                interrupts.check()
                kept = (new.files.keys() if new else set()) - written
                _commit(staging, folder, written, ours - kept)
    except OSError as error:
        raise OutputError(
            f"{folder}: cannot write here ({error.strerror}); use another -o."
        ) from None


def all_results(folder: Path) -> Results | None:
    """`earlier_results`, whose files also take in clips, and stems that were kept from before."""
    if not (earlier := earlier_results(folder)):
        return None
    try:
        listed = report.read_report(folder / report.NAME).get("checksums", {})
    except InputError:
        return None
    inside = {
        name: checksum
        for name, checksum in listed.items()
        if checksum and not Path(name).anchor and {*Path(name).parts}.isdisjoint([".."])
    }
    return earlier._replace(files=inside | earlier.files)


@contextmanager
def one_file(path: Path, inputs: Sequence[Path], *, force: bool) -> Iterator[Path]:
    """Yield an empty folder, whose file of the same name becomes `path` if the block succeeds.

    It replaces a file that was written so and not changed since, with `force` any other, but none
    of the `inputs`.
    """
    target = Path(os.path.realpath(path))
    try:
        _check_file(path, inputs, force)
        with _staging_in(target.parent) as staging:
            yield staging
            with (new := staging / path.name).open("rb+") as file:
                os.fsync(file.fileno())
            _check_file(path, inputs, force)
            if target.exists():
                _take_access(new, target)
            second = (now := time.time_ns()) // 10**9
            stamps = (_stamp(new.stat().st_size, one) for one in (second - 1, second))
            with suppress(OSError):
                os.utime(new, ns=(now, max(stamp for stamp in stamps if stamp <= now)))
            interrupts.check()
            new.replace(target)
    except OSError as error:
        raise OutputError(f"{path}: cannot write the file ({error.strerror}).") from None


def _stamp(size: int, second: int) -> int:
    """The time of change, in nanoseconds, that marks a file as ours.

    Its fraction of a second is a checksum. That suits every format and leaves nothing beside the
    file, and it is lost to whatever edits the file, which a tag would outlive.
    """
    return second * 10**9 + (zlib.crc32(b"%d %d" % (size, second)) % (10**7 - 1) + 1) * 100


def _check_file(path: Path, inputs: Sequence[Path], force: bool) -> None:
    try:
        found = path.stat()
    except FileNotFoundError:
        return
    if any(one.exists() and path.samefile(one) for one in inputs):
        raise OutputError(f"{path} is an input and would be replaced; write to another file.")
    if not path.is_file():
        raise OutputError(f"{path} is a folder, a pipe or a device; name a file, or -.")
    if not force:
        _require_writable(path)
        if found.st_mtime_ns != _stamp(found.st_size, found.st_mtime_ns // 10**9):
            raise OutputError(
                f"{path} is not a result, or was changed since; name another file, or use --force."
            )


@contextmanager
def _staging_in(parent: Path) -> Iterator[Path]:
    """A hidden folder that is gone afterwards, or with the next run if this one is killed."""
    staging = parent / _partial_name()
    try:
        parent.mkdir(parents=True, exist_ok=True)
        with ExitStack() as held:
            with turn_in(parent):
                _sweep(parent)
                staging.mkdir()
                held.enter_context(locked(staging))
            yield staging
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _files_in(folder: Path) -> set[str]:
    """At any depth. A link counts as a file."""
    paths = (one for one in folder.rglob("*") if one.is_symlink() or not one.is_dir())
    return {path.relative_to(folder).as_posix() for path in paths}


def check_target(path: Path | None, *inputs: Path | None) -> None:
    """Refuse to write a table, picture, preset or bases over audio, `inputs` or a locked file."""
    if not (path and path.is_file()):
        return
    if is_audio(path) or any(one and one.exists() and path.samefile(one) for one in inputs):
        raise OutputError(f"{path} is audio or an input, and would be lost; write to another file.")
    _require_writable(path)


def write_file(path: Path, data: bytes) -> None:
    """Replace `path` with `data`, whole or not at all. It keeps its permissions."""
    target = Path(os.path.realpath(path))
    partial = target.parent / _partial_name()
    try:
        if path.exists() and not path.is_file():  # A pipe or a device cannot be replaced.
            path.write_bytes(data)
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(data)
        if target.exists():
            _require_writable(path)
            _take_access(partial, target)
        partial.replace(target)
    except OSError as error:
        raise OutputError(f"{path}: cannot write the file ({error.strerror}).") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def _is_writable(path: Path) -> bool:
    """A rename would replace a read-only file, and root may write to any; neither is meant."""
    return os.access(path, os.W_OK) and bool(path.stat().st_mode & 0o222)


def _require_writable(path: Path) -> None:
    if not _is_writable(path):
        raise OutputError(f"{path} is read-only; write elsewhere, or change its permissions.")


def _take_access(new: Path, old: Path) -> None:
    """Give `new` the owner, permissions and access lists of `old`, as far as we may."""
    found = old.stat()
    for owner in ((-1, found.st_gid), (found.st_uid, -1)):
        with suppress(OSError, AttributeError):
            os.chown(new, *owner)
    with suppress(OSError):
        shutil.copystat(old, new)
        os.utime(new)


def _replaceable(
    folder: Path,
    origin: Origin,
    commands: Sequence[str],
    written: set[str],
    inputs: Sequence[Path],
    force: bool,
    checksum: Callable[[Path], str | None],
) -> set[str]:
    """What one of `commands` left in `folder`, having checked that nothing else would be lost."""
    if folder.exists() and not (folder.is_dir() and _is_writable(folder)):
        raise OutputError(
            f"{folder}: cannot write here (it is no writable folder); use another -o."
        )
    earlier = all_results(folder)
    if earlier and earlier.command not in commands:
        if not force:
            raise OutputError(
                f"{folder} holds the results of {earlier.command}; use another -o, or --force."
            )
        earlier = None
    listed = earlier.files if earlier else {}

    def is_edited(name: str) -> bool:
        if listed[name] and (folder / name).exists():
            return checksum(folder / name) != listed[name]
        return bool(earlier and earlier.is_edited(name))

    edited = threads.each(is_edited, listed)
    ours = {name for name, changed in zip(listed, edited, strict=True) if not changed}
    for name in sorted(written | ours):
        if not (path := folder / name).exists():
            continue
        if any(one.exists() and path.samefile(one) for one in inputs):
            raise OutputError(f"{path} is an input and would be replaced; use another -o.")
        if path.is_dir():
            raise OutputError(f"{path} is a folder, and would be replaced; use another -o.")
        if not force and (name not in ours or not _is_writable(path)):
            cause = "was edited after it was written" if name in listed else "is not a result"
            cause = "is read-only" if name in ours else cause
            raise OutputError(f"{path} {cause}; use another -o, or --force.")
    if earlier and not (force or earlier.origin.same_recording(origin)):
        raise OutputError(
            f"{folder} holds the stems of {earlier.origin.path}; use another -o, or --force."
        )
    return ours


def _commit(staging: Path, folder: Path, written: set[str], earlier: set[str]) -> None:
    if not folder.exists():
        staging.rename(folder)
        return
    for name in written & earlier:
        if (folder / name).exists():
            _take_access(staging / name, folder / name)
    # A folder that also holds the user's files stays where it is, and gets ours one by one.
    inner = {one.as_posix() for name in earlier for one in Path(name).parents[:-1]}
    held = (path.relative_to(folder).as_posix() for path in folder.rglob("*"))
    ours_alone = all(name in earlier or name in inner for name in held) and not folder.is_symlink()
    if not (ours_alone and not folder.samefile(Path.cwd()) and _exchange(staging, folder)):
        with _landed(staging, folder, written) as landing, interrupts.held():
            for name in written:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
            for name in sorted(written, key=lambda name: name == report.NAME):
                (landing / name).replace(folder / name)
            for name in earlier - written:
                (folder / name).unlink(missing_ok=True)
            for name in sorted(inner, reverse=True):
                with suppress(OSError):  # Unless it is empty, it stays.
                    (folder / name).rmdir()


@contextmanager
def _landed(staging: Path, folder: Path, names: set[str]) -> Iterator[Path]:
    """A hidden folder in `folder` with all the files, so that a full disk has replaced none.

    They need copying if `folder` is a mount point, or a link to another file system.
    """
    _sweep(folder)
    (landing := folder / _partial_name()).mkdir()
    try:
        with locked(landing):
            for name in names:
                (landing / name).parent.mkdir(parents=True, exist_ok=True)
                try:
                    (staging / name).replace(landing / name)
                except OSError as error:
                    if error.errno != errno.EXDEV:
                        raise
                    shutil.copy(staging / name, landing / name)
            yield landing
    finally:
        shutil.rmtree(landing, ignore_errors=True)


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
