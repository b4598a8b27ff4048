"""Know a file by what it holds."""

import hashlib
from collections.abc import Collection
from pathlib import Path

from audiosep.runtime import threads


def fingerprint(path: Path) -> str | None:
    """The SHA-256 of a regular file's bytes; `None` for a pipe, or what cannot be read."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def fingerprints(folder: Path, names: Collection[str]) -> dict[str, str | None]:
    """Of the files in `folder` with these `names`."""
    found = threads.each(fingerprint, [folder / name for name in names])
    return dict(zip(names, found, strict=True))
