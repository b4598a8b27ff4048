"""Find the audio files that a command names, and a folder name for each one's results."""

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from audiosep.errors import InputError
from audiosep.files.report import earlier_result

_SOUND = ".wav .flac .aif .aiff .aifc .ogg .oga .opus .mp3 .w64 .rf64 .caf"
_THROUGH_FFMPEG = ".m4a .aac .wma .mp4 .mov .mkv .webm"
_SUFFIXES = frozenset(f"{_SOUND} {_THROUGH_FFMPEG}".split())


def is_audio(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES and not path.is_dir()


def find_audio(path: Path) -> list[Path]:
    """`path` itself, or the audio under it, except in hidden files and folders of results."""
    if not path.is_dir():
        return [path]
    found = []
    for folder, inner, names in os.walk(path):
        inner[:] = [
            name for name in inner if name[0] != "." and not _holds_stems(Path(folder, name))
        ]
        found += [Path(folder, name) for name in names if name[0] != "." and is_audio(Path(name))]
    if not found:
        raise InputError(f"{path}: there is no audio file in this folder; check the path.")
    return sorted(found)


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
    stem = "stdin" if path == Path("-") else path.stem.strip(".") or "audio"
    folders = Path(os.path.abspath(path)).parts[1:-1]  # noqa: PTH100
    above = ["_".join(folders[-depth:]) for depth in range(1, min(len(folders), 4) + 1)]
    return [stem, *above, *(f"{one}_{stem}" for one in above[:1]), f"{stem}_{path.suffix[1:]}"]


def _holds_stems(folder: Path) -> bool:
    return earlier_result(folder)[0] is not None
