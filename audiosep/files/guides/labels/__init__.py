"""Labels as editors, diarisers and transcribers write them. The contents tell the format."""

import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path, PureWindowsPath

from audiosep.errors import InputError
from audiosep.files.guides import Subject, contents
from audiosep.files.guides.labels import rttm, segments, subtitles, table, textgrid
from audiosep.files.guides.labels.reading import Reading
from audiosep.files.guides.text import decode_file
from audiosep.guides.labels import Label, Labels
from audiosep.guides.names import identity

_PLAIN = ".txt", ".rttm", ".csv", ".tsv", ".lab"
_SUFFIXES = *_PLAIN, ".textgrid", ".json", ".vtt", ".srt"
_MOST_MEGABYTES = 64
"""A day of talk, with the time of every word, takes less."""


def read(path: Path, subject: Subject) -> Labels:
    audio, rate = subject.recording.audio, subject.recording.rate
    labels = _best(subject.files_in(path, _SUFFIXES), subject)
    seconds, start = audio.shape[1] / rate, subject.excerpt.start
    # The rest of a recording is decoded only if the labels' unit depends on its length.
    known = subject.excerpt.duration is None or labels.overrun(start + seconds)
    return labels.over(seconds, start, subject.whole_seconds() if known else math.inf)


def load_labels(path: Path, recording: Sequence[str] = ()) -> Labels:
    """The labels in a file. If it is of many recordings, those of the one with such a name."""
    text, warnings = decode_file(contents(path, "labels", _MOST_MEGABYTES), path)
    reader = next((one for one in (textgrid, segments, subtitles, rttm) if one.fits(text)), table)
    found: Reading = reader.read(text, path, recording)
    labels = Labels(_own(found.labels, path, recording), path, unitless=found.unitless)
    labels.files, labels.warnings = [path], [*warnings, *found.warnings, *labels.warnings]
    return labels


def _best(paths: list[Path], subject: Subject) -> Labels:
    """A transcriber writes several formats side by side, and not all of them hold labels."""
    usable = dict[Path, Labels]()
    for path in paths * (len(paths) > 1):
        with suppress(InputError):
            usable[path] = load_labels(path, subject.names)
    if not usable:
        return load_labels(paths[0], subject.names)
    (path, labels), *others = usable.items()
    if others and others[0][0].suffix.lower() in _PLAIN:
        raise InputError(f"{path} and {others[0][0]} both fit {subject.path}; remove one.")
    labels.warnings = [f"Of {len(paths)} files with its name, {path} was read.", *labels.warnings]
    return labels


def _own(labels: list[tuple[str, Label]], path: Path, recording: Sequence[str]) -> list[Label]:
    if not (keys := list(dict.fromkeys(key for key, _ in labels))):
        raise InputError(f"{path}: there are no labels in it; give a name, a start and an end.")
    if len({*map(identity, keys)}) == 1:
        return [label for _, label in labels]
    for name in recording:
        if own := {key for key in keys if identity(name).replace(" ", "_") in _spellings(key)}:
            return [label for key, label in labels if key in own]
    raise InputError(
        f"{path}: it is of {len(keys)} recordings ({', '.join(key[:60] for key in keys[:5])}), and "
        "none has the input's name; rename the input, or keep only its lines."
    )


def _spellings(key: str) -> list[str]:
    file = PureWindowsPath(key)
    return [identity(one).replace(" ", "_") for one in (key, file.name, file.stem)]
