"""Find stems on disk: a file, a folder of stems, or a folder of such folders."""

from pathlib import Path
from typing import NamedTuple

from audiosep.errors import InputError
from audiosep.files.inputs import is_audio
from audiosep.files.results import earlier_results
from audiosep.metrics.names import canonical


class Track(NamedTuple):
    """The stems of one recording."""

    name: str
    stems: dict[str, Path]
    mixture: Path | None = None


class Tracks(NamedTuple):
    tracks: list[Track]
    single: bool
    """Whether the path itself was the track, so that its name need not match another."""

    def find(self, name: str) -> Track | None:
        return next((one for one in self.tracks if canonical(one.name) == canonical(name)), None)


def find_tracks(path: Path) -> Tracks:
    """The tracks at `path`. A file named `mixture` in a folder is not one of its stems."""
    try:
        if path.is_file():
            return Tracks([Track(path.stem, {path.stem: path})], single=True)
        if track := _track(path):
            return Tracks([track], single=True)
        tracks = [track for one in _entries(path) if one.is_dir() and (track := _track(one))]
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file or folder; check the path.") from None
    except OSError as error:
        raise InputError(f"{error.filename}: cannot read it ({error.strerror}).") from None
    if not tracks:
        raise InputError(f"{path}: there are no stems here or one folder down; check the path.")
    return Tracks(tracks, single=False)


def _track(folder: Path) -> Track | None:
    entries, stems = _entries(folder), dict[str, Path]()
    earlier = earlier_results(folder)  # After --name, only the report knows a file's stem.
    reported = {file: stem for stem, file in earlier.stems.items()} if earlier else {}
    names = {path: reported.get(path.name, path.stem) for path in entries}
    for path in entries:
        if is_audio(path) and (twin := stems.setdefault(canonical(names[path]), path)) != path:
            raise InputError(f"{twin} and {path} are the same stem; remove or rename one.")
    mixture = stems.pop("mixture", None)
    name = folder.resolve().name if folder.name in ("", "..") else folder.name
    if stems:
        return Track(name, {names[path]: path for path in stems.values()}, mixture)
    inner = [one for one in entries if one.is_dir()]
    if mixture and len(inner) == 1 and (track := _track(inner[0])):  # Stems beside the mixture.
        return Track(name, track.stems, mixture)
    return None


def _entries(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if not path.name.startswith("."))
