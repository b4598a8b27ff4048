"""Train bases from files and folders."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from audiosep.errors import InputError
from audiosep.files.decode import Excerpt, read_audio
from audiosep.files.guides.bases import save_bases
from audiosep.files.inputs import Found, find_audio, passed_over
from audiosep.files.layouts import find_tracks
from audiosep.files.output import check_target
from audiosep.metrics.names import canonical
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
    seed: int = 0


def find_source(path: Path, name: str) -> tuple[Found, str | None]:
    """The audio at `path`. Of a data set, only the source `name`, and a sentence that says so."""
    found = find_audio(path)
    try:
        whole = find_tracks(path)
    except InputError:  # Any folder of audio will do.
        return found, None
    mixed = bool(whole.mixtures) or any(one.mixture for one in whole.tracks)
    stems = [stem for one in whole.tracks for stem in one.stems.items()]
    own = [file for stem, file in stems if canonical(stem) == canonical(name)]
    if mixed and not own:
        raise InputError(
            f"{path} is a data set with no source '{name}'; "
            f"give --name one of {', '.join(whole.sources)}, or name the files."
        )
    if own and (mixed or not whole.single):
        return Found(own), f"{whole.described()} Taking only '{name}'."
    return found, None


def train_files(
    found: Mapping[Path, Found], output: Path, training: Training, progress: Progress | None = None
) -> tuple[Bases, list[str]]:
    """Write the bases of the audio to `output`, and return them with any warnings."""
    name, preset, overrides, track, seed = training
    files = [file for one in found.values() for file in one.files]
    check_target(output, *files, Path(preset))
    finished, warnings = False, passed_over([*found.values()])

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
        bases = train_on_blocks(blocks(), name, preset, overrides, seed)
    except InputError as error:  # One from reading already names its file.
        raise InputError(f"{', '.join(map(str, found))}: {error}" if finished else error) from None
    save_bases(bases, output)
    return bases, warnings + idle_keys(resolve(preset, overrides))
