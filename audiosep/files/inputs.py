"""Find the audio files that a command names, and a folder name for each one's results."""

import glob
import mimetypes
import os
import shutil
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from audiosep.errors import InputError
from audiosep.files import STDIN
from audiosep.files.results import earlier_results

_SOUND = ".wav .flac .aif .aiff .aifc .ogg .oga .opus .mp3 .w64 .rf64 .caf .au .bwf"
_THROUGH_FFMPEG = ".m4a .m4b .aac .ac3 .amr .ape .mka .mp2 .wma .wv .mp4 .mov .mkv .webm"
_SUFFIXES = frozenset(f"{_SOUND} {_THROUGH_FFMPEG}".split())

_NO_RECORDING = ".m3u .m3u8 .cue .ffconcat .mpd .mid .midi .json .toml .xml .pdf .npy .npz .rttm"
"""Lists, which would give their files twice, and what else tends to lie beside audio."""


class Found(NamedTuple):
    files: list[Path]
    passed_over: int = 0
    """Other files in the same folders."""


def is_audio(path: Path) -> bool:
    """By its name alone."""
    return path.suffix.lower() in _SUFFIXES and not path.is_dir()


def find_audio(path: Path) -> Found:
    """`path` itself, what it matches, or the audio under it, except results and hidden files."""
    if not os.path.lexists(path) and (matches := sorted(glob.glob(str(path), recursive=True))):  # noqa: PTH207
        each = [find_audio(Path(match)) for match in matches]
        return Found([f for one in each for f in one.files], sum(one.passed_over for one in each))
    if not path.is_dir():
        return Found([path])
    files = list(_walk(path))
    if not (found := sorted(filter(_has_sound, files))):
        raise InputError(f"{path}: there is no audio file in this folder; check the path.")
    return Found(found, len(files) - len(found))


def passed_over(found: Sequence[Found]) -> list[str]:
    """A sentence about the files in folders that were not taken, if there are any."""
    count = sum(one.passed_over for one in found)
    sentence = f"Passed over {count} file{'s' * (count > 1)} with no audio that can be decoded"
    return [sentence + ("." if shutil.which("ffmpeg") else " without ffmpeg.")] * bool(count)


def _walk(root: Path) -> Iterator[Path]:
    """Each folder once, under its own name before any link's, and none that lies above `root`."""
    waiting, seen = [root], {*Path(os.path.realpath(root)).parents}
    while waiting:
        folder = waiting.pop()
        if (real := Path(os.path.realpath(folder))) in seen:
            continue
        seen.add(real)
        try:
            entries = [one for one in sorted(folder.iterdir()) if one.name[0] != "."]
        except OSError as error:
            raise InputError(f"{folder}: cannot read the folder ({error.strerror}).") from None
        for entry in _without_results(entries, folder, named=folder == root):
            if entry.is_dir():
                waiting.insert(0 if entry.is_symlink() else len(waiting), entry)
            else:
                yield entry


def _without_results(entries: list[Path], folder: Path, *, named: bool) -> list[Path]:
    """Results' audio counts if their folder was `named`; otherwise one of stems not at all."""
    if not (earlier := earlier_results(folder)):
        return entries
    if not earlier.lie_with_their_input() and (named or earlier.command == "separate"):
        return [e for e in entries if named and (is_audio(e) or e.name not in earlier.files)]
    return [entry for entry in entries if entry.name not in earlier.files]


def _has_sound(path: Path) -> bool:
    """A broken link counts, so that it is reported; a pipe does not, since it may never end."""
    if is_audio(path):
        return path.is_file() or not path.exists()
    kind = mimetypes.guess_type(path.name)[0] or ""
    plain = kind.startswith(("text/", "image/")) and path.suffix.lower() != ".ts"
    if plain or path.suffix.lower() in _NO_RECORDING.split() or not path.is_file():
        return False
    from audiosep.files.decode.ffmpeg import audio_tracks

    return bool(audio_tracks(path))


def folder_names(paths: Sequence[Path]) -> list[str]:
    """Each file's own name. Equal ones give way to their folders', and grow until they differ."""
    options = [_names(path) for path in paths]
    while True:
        counts = Counter(names[0].casefold() for names in options)
        clashing = [names for names in options if counts[names[0].casefold()] > 1 and names[1:]]
        if not clashing:
            break
        for names in clashing:
            del names[0]
    return [
        names[0] if counts[names[0].casefold()] == 1 else f"{names[0]}_{k + 1}"
        for k, names in enumerate(options)
    ]


def _names(path: Path) -> list[str]:
    stem = "stdin" if path == STDIN else path.stem.strip(".") or "audio"
    folders = Path(os.path.abspath(path)).parts[1:-1]  # noqa: PTH100
    above = ["_".join(folders[-depth:]) for depth in range(1, min(len(folders), 4) + 1)]
    return [stem, *above, *(f"{one}_{stem}" for one in above[:1]), f"{stem}_{path.suffix[1:]}"]
