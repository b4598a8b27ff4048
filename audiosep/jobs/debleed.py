"""Clean the tracks of one performance into a folder, with a report."""

from collections.abc import Mapping
from dataclasses import asdict

from audiosep.errors import InputError
from audiosep.files.report import Report
from audiosep.files.spool import spool_each
from audiosep.files.tracks import TrackFile
from audiosep.jobs.task import Task
from audiosep.jobs.tracks import TrackJob
from audiosep.pipeline.debleed import debleed
from audiosep.run import Progress


def debleed_files(strength: float, task: Task, progress: Progress | None = None) -> Report:
    """Write a cleaned file for each of the task's, and return their report."""
    job = TrackJob(task)
    if len(tracks := _tracks(job.sources)) < 2:
        raise InputError(
            f"{task.path} has one channel, and bleed is found by comparing tracks; "
            "give the other microphones' files too, or use separate."
        )
    widths = {name: len(channels) for name, (_, channels) in tracks.items()}
    with job.staged() as staging:
        align = not task.options.no_align
        found = debleed(job.takes, widths, strength, spool_each, progress, align=align)
        findings = {
            "strength": strength,
            "tracks": [
                {"name": name, "file": job.files[label], "channels": channels}
                | asdict(found.bleed[name])
                for name, (label, channels) in tracks.items()
            ],
            "warnings": found.arrangement.padding + found.warnings,
            "doubts": found.doubts,
            "decisions": found.decisions,
        }
        results = {k: job.takes[k]._replace(audio=audio) for k, audio in found.cleaned.items()}
        tags = {label: one.metadata for label, one in job.sources.items()}
        return job.write(staging, results, tags, found.arrangement, findings)


def _tracks(sources: Mapping[str, TrackFile]) -> dict[str, tuple[str, list[int]]]:
    """By each track's name, its source's label and its channels there, from 1.

    A source is one track if it is mono, or stereo and not alone. Otherwise each channel is, under
    the name that the recorder gave it, if no other track has that.
    """
    tracks: dict[str, tuple[str, list[int]]] = {}
    taken = [name for one in sources.values() for name in (one.name, *one.metadata.names.values())]
    for label, one in sources.items():
        channels = list(range(1, len(one.recording.audio) + 1))
        if len(channels) <= min(len(sources), 2):
            tracks[one.name] = label, channels
            continue
        for channel in channels:
            given = one.metadata.names.get(channel)
            name = given if given and taken.count(given) == 1 else f"{one.name}/{channel}"
            tracks[name] = label, [channel]
    return tracks
