"""One module for each kind of guide, with a `read(given, subject) -> Guide`."""

import math
from pathlib import Path
from typing import NamedTuple

from audiosep.errors import InputError
from audiosep.files import STDIN
from audiosep.files.decode import Excerpt, Recording, read_audio
from audiosep.metrics.names import canonical


class Subject(NamedTuple):
    """The recording that a guide is for."""

    path: Path
    excerpt: Excerpt
    recording: Recording

    @property
    def names(self) -> list[str]:
        """What its guide may be called: after the file, or else after the file's folder."""
        path = self.path.absolute()
        return [canonical(name) for name in (path.stem, path.name, path.parent.name)]

    def whole_seconds(self) -> float:
        """Its length beyond the excerpt too; infinite if that cannot be read again."""
        (audio, rate, _), (start, duration, track) = self.recording, self.excerpt
        if duration is not None:
            if self.path == STDIN or not self.path.is_file():
                return math.inf
            audio = read_audio(self.path, Excerpt(start, None, track)).audio
        return start + audio.shape[1] / rate

    def files_in(self, given: Path, suffixes: tuple[str, ...]) -> list[Path]:
        """`given`, or if that is a folder, its files with the recording's name, by `suffixes`."""
        if not given.is_dir():
            return [given]
        try:
            files = sorted(one for one in given.iterdir() if one.suffix.lower() in suffixes)
        except OSError as error:
            raise InputError(f"{given}: cannot read the folder ({error.strerror}).") from None
        for name in self.names:
            if found := [one for one in files if canonical(one.stem) == name]:
                return sorted(found, key=lambda one: suffixes.index(one.suffix.lower()))
        raise InputError(
            f"{given} has nothing for {self.path}; add {self.path.stem}{suffixes[0]} to it."
        )


def contents(path: Path, kind: str, megabytes: int) -> bytes:
    """Of a file that should hold this `kind` of guide, which never takes more `megabytes`."""
    try:
        with path.open("rb") as file:
            data = file.read((megabytes << 20) + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}); check the path.") from None
    if len(data) > megabytes << 20:
        raise InputError(f"{path}: at over {megabytes} MB, this is not {kind}; check the path.")
    return data
