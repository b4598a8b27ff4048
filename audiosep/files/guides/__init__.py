"""One module for each kind of guide, with a `read(given, subject) -> Guide`."""

from pathlib import Path
from typing import NamedTuple

from audiosep.errors import InputError
from audiosep.files.decode import Excerpt, Recording
from audiosep.metrics.pairing import canonical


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

    def file_in(self, given: Path, suffixes: tuple[str, ...]) -> Path:
        """`given` itself, or if that is a folder, the file in it that has the recording's name."""
        if not given.is_dir():
            return given
        try:
            files = sorted(one for one in given.iterdir() if one.suffix.lower() in suffixes)
        except OSError as error:
            raise InputError(f"{given}: cannot read the folder ({error.strerror}).") from None
        for name in self.names:
            if len(found := [one for one in files if canonical(one.stem) == name]) > 1:
                raise InputError(f"{found[0]} and {found[1]} both fit {self.path}; remove one.")
            if found:
                return found[0]
        raise InputError(
            f"{given} has nothing for {self.path}; add {self.path.stem}{suffixes[0]} to it."
        )


def contents(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}); check the path.") from None
