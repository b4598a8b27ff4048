"""Read the files of one performance, each with its own rate, length and tags."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from audiosep.checks import MAX_CHANNELS
from audiosep.errors import InputError
from audiosep.files.decode import Excerpt, Recording, read_audio
from audiosep.files.inputs import folder_names
from audiosep.files.metadata import Metadata, read_metadata
from audiosep.tracks import Take


class Source(NamedTuple):
    """A file, or one of its audio tracks."""

    name: str
    """For its result."""
    label: str
    """For messages."""
    recording: Recording
    metadata: Metadata

    @property
    def take(self) -> Take:
        (audio, rate, _), time = self.recording, self.metadata.time
        return Take(audio, rate, None if time is None else time / rate)

    @property
    def warnings(self) -> list[str]:
        return [f"{self.label}: {warning}" for warning in self.recording.warnings]


def read_sources(paths: Sequence[Path], excerpt: Excerpt) -> list[Source]:
    sources = list[Source]()
    for path, name in zip(paths, folder_names(paths), strict=True):
        recording = read_audio(path, excerpt)
        sources.append(
            Source(name, str(path), recording, read_metadata(path, excerpt, recording.rate))
        )
        if (channels := sum(len(one.recording.audio) for one in sources)) > MAX_CHANNELS:
            raise InputError(
                f"{path} brings the channels to {channels}, and the limit is {MAX_CHANNELS}; "
                "leave some files out."
            )
    return sources
