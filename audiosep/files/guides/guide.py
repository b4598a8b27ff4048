"""Rough stems are audio files: given one by one, as a folder, or as a folder for a whole batch."""

from collections.abc import Sequence
from pathlib import Path

from audiosep.errors import InputError
from audiosep.files.decode import Excerpt, read_audio
from audiosep.files.guides import Subject
from audiosep.files.layouts import find_tracks
from audiosep.guides.stems import Given, RoughStems
from audiosep.metrics.names import canonical

_MARGIN_SECONDS = 1.0
"""Read around an excerpt, in case the guide lags."""


def read(paths: Sequence[Path], subject: Subject) -> RoughStems:
    names = {file: name for path in paths for file, name in _files(path, subject).items()}
    files = [*{file.resolve(): file for file in names}.values()]
    start, duration = subject.excerpt.start, subject.excerpt.duration
    lead, given, warnings = min(start, _MARGIN_SECONDS), [], []
    excerpt = Excerpt(start - lead, duration and lead + duration + _MARGIN_SECONDS)
    for file in files:
        stem = read_audio(file, excerpt)
        given.append(Given(names[file], stem.audio, stem.rate, file, lead))
        warnings += [f"{file}: {warning}" for warning in stem.warnings]
    guide = RoughStems(given, subject.recording.audio, subject.recording.rate)
    guide.files, guide.warnings = files, [*warnings, *guide.warnings]
    return guide


def _files(path: Path, subject: Subject) -> dict[Path, str]:
    """Each with its stem's name."""
    if not path.is_dir():
        return {path: path.stem}
    for name in subject.names:
        if own := [one for one in _folders(path) if canonical(one.name) == name]:
            path = own[0]
            break
    found = find_tracks(path)
    stems = found.tracks[0].stems.items() if found.single else ()
    files = {file: name for name, file in stems if file.resolve() != subject.path.resolve()}
    if not files:
        raise InputError(
            f"{path} has no stems for {subject.path}; put them in {path / subject.path.stem}."
        )
    # A denoiser leaves one file for each recording, under that recording's name.
    return {f: name for f, name in files.items() if canonical(name) == subject.names[0]} or files


def _folders(path: Path) -> list[Path]:
    try:
        return sorted(one for one in path.iterdir() if one.is_dir())
    except OSError as error:
        raise InputError(f"{path}: cannot read the folder ({error.strerror}).") from None
