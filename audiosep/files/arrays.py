"""Read an `.npz` file, without pickles."""

import zlib
from pathlib import Path
from tokenize import TokenError
from typing import Any
from zipfile import BadZipFile

import numpy as np

DAMAGE = (
    *(ValueError, LookupError, TypeError, AttributeError, OverflowError, MemoryError),
    *(EOFError, BadZipFile, zlib.error, RuntimeError, SyntaxError, TokenError),
)
"""What a damaged archive raises, or arrays of the wrong kind."""

_SMALL, _PACKING = 1 << 28, 50
"""Bytes that may always be unpacked; and beyond that, how much smaller real spectra ever pack."""


def read_arrays(path: Path) -> dict[str, Any]:
    """Raises `OSError`, or one of `DAMAGE`: also for a small file that would fill the memory."""
    with path.open("rb") as file, np.lib.npyio.NpzFile(file) as archive:
        assert archive.zip
        unpacked = sum(member.file_size for member in archive.zip.infolist())
        if unpacked > max(_SMALL, _PACKING * path.stat().st_size):
            raise ValueError
        return dict(archive)
