"""Train bases from files and folders."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from audiosep.errors import InputError
from audiosep.files.decode import Excerpt, read_audio
from audiosep.files.guides.bases import save_bases
from audiosep.files.inputs import find_audio, passed_over
from audiosep.files.output import check_target
from audiosep.models.bases import Bases
from audiosep.pipeline.training import train_on_blocks
from audiosep.preset.idle import idle_keys
from audiosep.preset.resolve import resolve
from audiosep.run import Progress
from audiosep.runtime.signal import Signal


class Training(NamedTuple):
    name: str
    preset: str
    overrides: dict[str, Any]
    track: int | None


def train_files(
    paths: Sequence[Path], output: Path, training: Training, progress: Progress | None = None
) -> tuple[Bases, list[str]]:
    """Write the bases of the audio to `output`, and return them with any warnings."""
    name, preset, overrides, track = training
    found = [find_audio(path) for path in paths]
    files = [file for one in found for file in one.files]
    check_target(output, *files, Path(preset))
    finished, warnings = False, passed_over(found)

    def blocks() -> Iterator[tuple[Signal, float]]:
        nonlocal finished
        for done, file in enumerate(files):
            if progress:
                progress(done / len(files), file.name)
            audio, rate, doubts = read_audio(file, Excerpt(track=track))
            warnings.extend(f"{file}: {doubt}" for doubt in doubts)
            yield audio, rate
        finished = True

    try:
        bases = train_on_blocks(blocks(), name, preset, overrides)
    except InputError as error:  # One from reading already names its file.
        raise InputError(f"{', '.join(map(str, paths))}: {error}" if finished else error) from None
    save_bases(bases, output)
    return bases, warnings + idle_keys(resolve(preset, overrides))
