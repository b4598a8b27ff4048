"""Read the files of one performance, each with its own rate, length and tags."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

from audiosep.checks import MAX_CHANNELS
from audiosep.errors import InputError
from audiosep.files import STDIN
from audiosep.files.decode import Excerpt, Recording, ffmpeg, headers, read_audio
from audiosep.files.inputs import folder_names
from audiosep.files.metadata import Metadata, read_metadata
from audiosep.files.report import Report
from audiosep.pipeline.align import Arrangement
from audiosep.tasks.tracks import Take


class TrackFile(NamedTuple):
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


def read_sources(
    paths: Sequence[Path], excerpt: Excerpt, *, every: bool = False
) -> list[TrackFile]:
    """With `every`, each audio track of a video is one, unless the `excerpt` names its track."""
    sources, names = list[TrackFile](), folder_names(paths)
    for path, name in zip(paths, names, strict=True):
        count = _audio_tracks(path) if every and excerpt.track is None else 1
        for track in range(1, count + 1):
            own, label, part = name, str(path), excerpt
            if count > 1:
                own, label, part = (
                    f"{name}_{track}",
                    f"track {track} of {path}",
                    excerpt._replace(track=track),
                )
                while own.casefold() in (one.casefold() for one in names):
                    own += "_"
            recording = read_audio(path, part)
            sources.append(
                TrackFile(own, label, recording, read_metadata(path, part, recording.rate))
            )
            if (channels := sum(len(one.recording.audio) for one in sources)) > MAX_CHANNELS:
                raise InputError(
                    f"{label} brings the channels to {channels}, and the limit is {MAX_CHANNELS}; "
                    "leave some files out."
                )
    return sources


def described(sources: Iterable[TrackFile], found: Arrangement) -> list[Report]:
    """Each one's offset and drift, as a report has them."""
    timings = found.timings
    return [{"name": one.name, **asdict(timings[one.label])} for one in sources]


def _audio_tracks(path: Path) -> int:
    """ffmpeg is not asked about the formats that hold only one. Reading will report any fault."""
    with suppress(OSError, ValueError):
        if path != STDIN and path.is_file():
            with path.open("rb") as raw, headers.mapped(raw) as data:
                if data[:4] != b"fLaC" and not headers.chunks(data):
                    return len(ffmpeg.audio_tracks(path.resolve()) or ()) or 1
    return 1
