"""The results that an earlier run left in a folder."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import msgspec

from audiosep.errors import InputError
from audiosep.files.fingerprint import fingerprint
from audiosep.files.report import NAME, Report, read_report

_SAME_RUN_SECONDS = 2
"""File systems round times to as much as this."""


class Origin(msgspec.Struct, frozen=True):
    """What stems are made from: the part of a report's `input` that tells it from others."""

    path: str
    sha256: str | None = None
    start: float = 0
    duration: float | None = None
    track: int | None = None
    together: Sequence[str] = ()
    """The files of further channels. `sha256` is then that of all the files' checksums."""

    def same_recording(self, other: "Origin") -> bool:
        """Whether `other` is this file, moved or rewritten."""
        same_names = [self.path, *self.together] == [other.path, *other.together]
        return same_names or (self.sha256 is not None and self.sha256 == other.sha256)

    def same_excerpt(self, other: "Origin") -> bool:
        return (self.start, self.duration, self.track) == (other.start, other.duration, other.track)


def path_in_report(path: Path) -> str:
    """How a report names a file, whatever the locale."""
    return os.fsencode(os.path.realpath(path)).decode(errors="surrogateescape")


class Results(NamedTuple):
    folder: Path
    origin: Origin
    files: dict[str, str | None]
    """By name, each one's SHA-256 if the report has it."""
    gain: float
    selection: tuple[list[str], str | None]
    """What `--only` and `--two-stems` were."""
    command: str
    """The one that wrote them."""
    stems: dict[str, str]
    """Each stem's file, by the stem's name."""
    dereverb: bool
    preset: str | None = None
    seed: int | None = None

    def lie_with_their_input(self) -> bool:
        """Whether the folder is one of recordings, to which results were added."""
        names = (Path(path).name for path in (self.origin.path, *self.origin.together))
        return any(name not in self.files and os.path.exists(self.folder / name) for name in names)  # noqa: PTH110

    def is_whole(self) -> bool:
        return all((self.folder / name).is_file() for name in self.files)

    def is_edited(self, name: str) -> bool:
        """Whether a file differs from what was written. With no checksum, whether it is newer."""
        path = self.folder / name
        if not path.exists():
            return False
        if written := self.files[name]:
            return fingerprint(path) != written
        return path.stat().st_mtime > (self.folder / NAME).stat().st_mtime + _SAME_RUN_SECONDS


def earlier_results(folder: Path) -> Results | None:
    try:
        found = read_report(folder / NAME)
        source, checksums = found["input"], found.get("checksums", {})
        origin = Origin(**{key: source[key] for key in Origin.__struct_fields__ if key in source})
        files = {Path(name).name: checksums.get(name) for name in [*found["files"], NAME]}
        origin = msgspec.structs.replace(origin, together=list(origin.together))
        selection = list(found.get("only", ())), found.get("two_stems")
        stems = {str(one["name"]): Path(one["file"]).name for one in found.get("stems", ())}
        gain, dereverb = float(found.get("gain", 1)), bool(found.get("dereverb"))
        made = _command(found), stems, dereverb, found.get("route", {}).get("name")
        return Results(folder, origin, files, gain, selection, *made, found.get("seed"))
    except (InputError, KeyError, TypeError, ValueError, AttributeError):
        return None


def _command(report: Report) -> str:
    """Each command's report has keys of its own."""
    return "separate" if "stems" in report else "debleed" if "strength" in report else "align"
