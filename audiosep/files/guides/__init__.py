"""One module for each kind of guide, with a `read(given, subject) -> Guide`."""

from pathlib import Path
from typing import NamedTuple

from audiosep.files.decode import Excerpt, Recording


class Subject(NamedTuple):
    """The recording that a guide is for."""

    path: Path
    excerpt: Excerpt
    recording: Recording
