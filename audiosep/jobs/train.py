"""Train bases from files and folders."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from audiosep.api.checks import as_channels
from audiosep.api.training import train_on_blocks
from audiosep.errors import InputError, OutputError
from audiosep.files.audio import find_audio, read_blocks
from audiosep.files.bases import save_bases
from audiosep.methods.run import Progress
from audiosep.models.bases import Bases
from audiosep.runtime.arrays import Real


def train_files(
    paths: Sequence[Path],
    output: Path,
    name: str,
    preset: str,
    overrides: dict[str, Any],
    progress: Progress | None = None,
) -> Bases:
    """Read the audio a block at a time, and write its bases to `output`."""
    files = [file for path in paths for file in find_audio(path)]
    if output.resolve() in [file.resolve() for file in files]:
        raise OutputError(f"{output} is an input; use another -o.")
    finished = False

    def blocks() -> Iterator[tuple[Real, float]]:
        nonlocal finished
        for done, file in enumerate(files):
            if progress:
                progress(done / len(files), file.name)
            for audio, rate in read_blocks(file):
                if len(audio):
                    yield as_channels(audio, rate, file), rate
        finished = True

    try:
        bases = train_on_blocks(blocks(), name, preset, overrides)
    except InputError as error:  # One from reading already names its file.
        raise InputError(f"{', '.join(map(str, paths))}: {error}" if finished else error) from None
    save_bases(bases, output)
    return bases
