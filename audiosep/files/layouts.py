"""Find the recordings of a data set, and each one's stems, in the layouts of the public sets.

A set is a table of files, by recording and by source. The layouts differ in which of the two names
the folder: the recording (MUSDB18), or the source (LibriMix). A flat folder is one source's.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from os.path import realpath
from pathlib import Path
from typing import Literal, NamedTuple

from audiosep.errors import InputError
from audiosep.files.inputs import is_audio
from audiosep.files.results import Results, earlier_results
from audiosep.metrics.names import canonical
from audiosep.preset.schema.base import MAX_SOURCES

Layout = Literal["stems", "songs", "sources", "flat"]

_SOURCE = re.compile(
    r"(no_)?(s|src|source|spk|speaker|talker|mic|stem|vocals?|voice|speech|clean|noise|target"
    r"|background|accompaniment|music|drums|bass|other|guitar|piano|violin|reverb)"
    r"[ _-]?\d{0,2}(_anechoic|_reverb)?"
)
_MIXTURES = re.compile(r"mix(e[ds]|tures?)?(_[a-z_]+)?|noisy([_-].*)?")
_ESTIMATES = re.compile(r"(enhanced|denoised|separated|estimate[ds]?)([_-].*)?")
_CLEAN = re.compile(r"clean([_-].*)?")
_INNER = re.compile(r"(ref|reference|stem|source)s?")

_LEFT_OUT = {"clean": "noise", "single": "s[2-9]", "anechoic": "_reverb", "reverb": "_anechoic"}
"""By a word in the name of a folder of mixtures, the sources that they lack (LibriMix, WHAMR!)."""

_UNLIKE_SECONDS = 0.3
"""Stems of one recording are never further apart in length."""


class Track(NamedTuple):
    """The stems of one recording."""

    name: str
    stems: dict[str, Path]
    mixture: Path | None = None
    lacking: tuple[Path, ...] = ()
    """Folders that should have a file of this recording, and have none."""
    results: Results | None = None
    """If audiosep wrote the stems."""

    @property
    def files(self) -> list[Path]:
        return [*self.stems.values(), *filter(None, [self.mixture])]

    def require_whole(self) -> "Track":
        if self.lacking:
            folders = ", ".join(map(str, self.lacking))
            raise InputError(
                f"{self.files[0]} has no partner in {folders}; add it, or remove this."
            )
        return self


class Tracks(NamedTuple):
    path: Path
    layout: Layout
    tracks: list[Track]
    mixtures: tuple[Path, ...] = ()
    """Among folders of sources, those of mixtures. `mixed_as` gives the tracks one of them."""

    @property
    def single(self) -> bool:
        """Whether the path itself was the track, so that its name need not match another."""
        return self.layout == "stems"

    @property
    def by_name(self) -> dict[str, Track]:
        return {canonical(one.name): one for one in reversed(self.tracks)}

    @property
    def sources(self) -> list[str]:
        return list(dict.fromkeys(name for one in self.tracks for name in one.stems))

    def described(self) -> str:
        count = f"{len(self.tracks)} recording{'s' * (len(self.tracks) != 1)}"
        folders = ", ".join([*self.sources, *(one.name for one in self.mixtures)])
        words = {
            "stems": "the stems of one recording",
            "songs": f"a folder for each recording ({len(self.tracks)})",
            "sources": f"a folder for each source ({folders}) of {count}",
            "flat": f"a file for each recording ({len(self.tracks)})",
        }
        return f"{self.path} has {words[self.layout]}."


def find_tracks(path: Path) -> Tracks:
    """The tracks at `path`. A file named `mixture` in a folder is not one of its stems."""
    with _reading(path):
        if path.is_file():
            return Tracks(path, "stems", [Track(path.stem, {path.stem: path})])
        if (track := _track(path)) and track.stems:
            return Tracks(path, "stems", [track])
        folders = {one: t for one in _entries(path) if one.is_dir() and (t := _track(one))}
        if not any(track.stems for track in folders.values()):
            raise InputError(f"{path}: there are no stems here or one folder down; check the path.")
        if not _are_sources(path, [*folders.values()]):
            return Tracks(path, "songs", [*folders.values()])
        mixtures = tuple(one for one in folders if _is(_MIXTURES, one.name))
        rest = [one for one in folders if one not in mixtures]
        sources = [one for one in rest if not _is(_ESTIMATES, one.name)] or rest
        return Tracks(path, "sources", _namesakes(sources), mixtures)


def find_set(path: Path) -> Tracks:
    """Tracks with their mixtures. Of several folders of mixtures, `path` may be the one meant."""
    if _is(_MIXTURES, path.name) and path.is_dir():
        with suppress(InputError):
            if path in (around := find_tracks(path.parent)).mixtures:
                return mixed_as(around, [path])
    return mixed_as(find_tracks(path), [], f"name one, such as {path}/")


def mixed_as(found: Tracks, heard: Collection[Path], advice: str = "") -> Tracks:
    """Folders of sources with that of their mixtures: the only one, or the one that was `heard`.

    `advice` leads up to the name of a folder, in the error for several.
    """
    if not found.mixtures:
        return found
    names = {_name(one) for one in heard}
    mixture, *others = [one for one in found.mixtures if one.name in names] or found.mixtures
    if others:
        raise InputError(
            f"{found.path} has several folders of mixtures "
            f"({', '.join(one.name for one in (mixture, *others))}); "
            f"{advice or f'use those of one, such as {found.path}/'}{mixture.name}."
        )
    lacks = [_LEFT_OUT[word] for word in canonical(mixture.name).split("_") if word in _LEFT_OUT]
    sources = [n for n in found.sources if not any(re.search(one, canonical(n)) for one in lacks)]
    tracks = _namesakes([found.path / name for name in sources or found.sources], mixture)
    return found._replace(tracks=tracks, mixtures=(mixture,))


def references_for(folder: Path, mixtures: Sequence[Path]) -> Tracks:
    """The true stems of `mixtures`, in the layout that those show them to have."""
    found, beside = find_tracks(folder), {one.parent for one in mixtures}
    heard = [one for one in beside if realpath(one) != realpath(folder)]
    if any(is_flat(found, one, mixtures=True) for one in heard):
        return flat(folder)
    return mixed_as(found, beside)


def flat(folder: Path, mixtures: Path | None = None) -> Tracks:
    """`folder` as one source, with a file for each recording."""
    return Tracks(folder, "flat", _namesakes([folder], mixtures))


def is_flat(found: Tracks, partners: Path, *, mixtures: bool = False) -> bool:
    """Whether the files of one folder are recordings, when `partners` has files of their names.

    Stems are namesakes too, so this takes a sign: unlike lengths, names with numbers, or a folder
    called `clean`, or partners that are `mixtures`. What estimates sound like never decides.
    """
    track, names = found.tracks[0], found.sources
    if not (found.single and partners.is_dir()) or len(names) < 2 or track.mixture or track.results:
        return False
    with _reading(partners):
        theirs = {canonical(one.stem) for one in _entries(partners) if is_audio(one)}
    shared = theirs & {*map(canonical, names)}
    if not shared or are_stems(names) or earlier_results(partners):
        return False
    if _is(_CLEAN, _name(found.path)) or (mixtures and len(shared) > 1):
        return True
    if all(re.search(r"\d", name) for name in names) or _differ_in_length(track.files):
        return True
    if len(names) > MAX_SOURCES:
        raise InputError(
            f"{found.path} has {len(names)} files of one length, which may be stems or recordings; "
            "tell evaluate which, with --layout stems or --layout flat."
        )
    return False


def are_stems(names: Collection[str]) -> bool:
    """Whether most of the names are such as sources have."""
    return 2 * sum(_is(_SOURCE, name) for name in names) > len(names) <= MAX_SOURCES


def _files_in(folder: Path) -> dict[str, Path]:
    """Its audio files, by their canonical names."""
    with _reading(folder):
        return {canonical(name): path for name, path in _named(folder, None).items()}


def _namesakes(sources: Sequence[Path], mixtures: Path | None = None) -> list[Track]:
    """A track for each name that a file has in any of the folders."""
    columns = {one: _files_in(one) for one in [*sources, *filter(None, [mixtures])]}
    names = {key: path.stem for files in columns.values() for key, path in files.items()}
    labels = {one: _name(one) for one in sources}
    return [
        Track(
            names[key],
            {labels[one]: columns[one][key] for one in sources if key in columns[one]},
            columns[mixtures].get(key) if mixtures else None,
            tuple(one for one, files in columns.items() if key not in files),
        )
        for key in sorted(names)
    ]


def _are_sources(path: Path, folders: list[Track]) -> bool:
    """Whether the folders are named after sources, and their files after recordings."""
    if any(one.results for one in folders):
        return False
    files = [{canonical(file.stem) for file in one.files} for one in folders]
    mixed = [own for own, one in zip(files, folders, strict=True) if _is(_MIXTURES, one.name)]
    rest = [one.name for one in folders if not _is(_MIXTURES, one.name)]
    every = set[str]().union(*files)
    named = bool(rest) and all(_is(_SOURCE, name) for name in rest)
    if any(one.mixture for one in folders) or all(_is(_SOURCE, name) for name in every):
        if named and mixed:
            raise InputError(
                f"{path}: both its folders and their files are named like sources and mixtures; "
                "name either the folders or the files after the recordings."
            )
        return False
    return named or bool(rest and mixed and len(every) < sum(map(len, files)))


def _track(folder: Path) -> Track | None:
    earlier = earlier_results(folder)
    stems = _named(folder, earlier)
    keys = {canonical(name): name for name in stems}
    key = keys.get("mixture")
    if not (key or earlier) and "mix" in keys and are_stems(keys.keys() - {"mix"}):
        key = keys["mix"]
    mixture = stems.pop(key) if key else None
    inner = [one for one in _entries(folder) if one.is_dir()] if mixture else []
    if stems or len(inner) > 1:
        inner = [one for one in inner if _is(_INNER, one.name)]
    if len(inner) == 1 and (track := _track(inner[0])):  # Stems beside the mixture.
        stems = track.stems or stems
    if not (stems or mixture):
        return None
    return Track(_name(folder), stems, mixture, () if stems else (folder,), earlier)


def _named(folder: Path, earlier: Results | None) -> dict[str, Path]:
    """The audio files by name. After `--name`, only the report knows a file's stem."""
    reported = {file: stem for stem, file in earlier.stems.items()} if earlier else {}
    files, seen = {}, dict[str, Path]()
    for path in filter(is_audio, _entries(folder)):
        files[name := reported.get(path.name, path.stem)] = path
        if (twin := seen.setdefault(canonical(name), path)) != path:
            raise InputError(f"{twin} and {path} are the same stem; remove or rename one.")
    return files


def _differ_in_length(paths: Sequence[Path]) -> bool:
    from audiosep.files.decode import read_audio

    seconds = []
    for path in paths[: MAX_SOURCES + 1]:
        with suppress(InputError):  # Scoring will say why.
            recording = read_audio(path)
            seconds.append(recording.audio.shape[1] / recording.rate)
            if max(seconds) - min(seconds) > _UNLIKE_SECONDS:
                return True
    return False


def _is(kind: re.Pattern[str], name: str) -> bool:
    return bool(kind.fullmatch(canonical(name)))


def _name(folder: Path) -> str:
    return folder.resolve().name if folder.name in ("", "..") else folder.name


def _entries(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if not path.name.startswith("."))


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file or folder; check the path.") from None
    except OSError as error:
        raise InputError(f"{error.filename}: cannot read it ({error.strerror}).") from None
