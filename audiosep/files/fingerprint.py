"""Know a file by what it holds."""

import hashlib
from pathlib import Path


def fingerprint(path: Path) -> str | None:
    """The SHA-256 of a regular file's bytes; `None` for a pipe, or what cannot be read."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None
