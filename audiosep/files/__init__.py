"""Audio and reports, read and written."""

from pathlib import Path

STDIN = Path("-")
