"""A temporary folder, which takes the blame when it is full."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from audiosep.errors import InputError, OutputError

_PROBE = 1 << 16


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A failure within this is put down to the folder if that has no room left."""
    try:
        holder = tempfile.TemporaryDirectory(prefix="audiosep-")
    except OSError as error:
        raise _full(tempfile.tempdir or "TMPDIR", error) from None
    with holder as folder:
        try:
            yield Path(folder)
        except (InputError, OSError):
            require_room(Path(folder))
            raise


def require_room(folder: Path) -> None:
    """Each file in `folder` must be able to grow, or it may have been cut short."""
    try:
        for path in [*folder.iterdir(), folder / "probe"]:
            with path.open("ab") as file:
                size = file.tell()
                file.write(bytes(_PROBE))
                file.flush()
                file.truncate(size)
    except OSError as error:
        raise _full(folder.parent, error) from None


def _full(folder: object, error: OSError) -> OutputError:
    return OutputError(
        f"{folder}: cannot hold the audio ({error.strerror}); free some space, or set TMPDIR."
    )
