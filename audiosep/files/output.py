"""Put results in place without losing anything or leaving half a file."""

import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from audiosep.errors import InputError, OutputError
from audiosep.files import report


@contextmanager
def track_folder(folder: Path, mixture: Path, *, force: bool) -> Iterator[Path]:
    """Yield an empty folder, whose files move to `folder` if the block succeeds.

    Entering checks that `folder` can be written. Earlier results of `mixture` are replaced, and
    other files are left alone.
    """
    owner, earlier = _earlier_results(folder)
    if owner not in (None, str(mixture.resolve())) and not force:
        raise OutputError(
            f"{folder} holds the stems of {owner}, not of {mixture}; use another -o, or --force."
        )
    staging = (folder if folder.is_dir() else folder.parent) / _partial_name()
    try:
        staging.mkdir(parents=True)
        yield staging
        written = {path.name for path in staging.iterdir()}
        for path in (folder / name for name in sorted(written | earlier)):
            if path.exists() and path.samefile(mixture):
                raise OutputError(f"{path} is the input and would be replaced; use another -o.")
            if path.exists() and path.name not in earlier and not force:
                raise OutputError(f"{path} is not an earlier result; use another -o, or --force.")
        if not folder.exists():
            staging.rename(folder)
            return
        for name in sorted(written, key=lambda name: name == report.NAME):
            (staging / name).replace(folder / name)
        for name in earlier - written:
            (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise OutputError(
            f"{folder}: cannot write here ({error.strerror}); use another -o."
        ) from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)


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


def _partial_name() -> str:
    return f".partial-{uuid.uuid4().hex}"


def _earlier_results(folder: Path) -> tuple[str | None, set[str]]:
    """The input whose results `folder` holds, and the names of their files."""
    try:
        found = report.read_report(folder / report.NAME)
        return found["input"]["path"], {report.NAME, *(Path(name).name for name in found["files"])}
    except (InputError, KeyError, TypeError):
        return None, set()
