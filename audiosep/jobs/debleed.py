"""Clean the tracks of one performance into a folder with a report, or mix them into one file."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import cache, partial
from pathlib import Path

from audiosep.errors import InputError, PresetError
from audiosep.files.finish import Result, checked, picture_for
from audiosep.files.metadata import Metadata
from audiosep.files.report import PAGE, Report
from audiosep.files.spool import spool_each, spooled
from audiosep.files.tracks import TrackFile
from audiosep.jobs import delivery
from audiosep.jobs.task import Task
from audiosep.jobs.tracks import TrackJob
from audiosep.pipeline import episode
from audiosep.pipeline.align import Arrangement
from audiosep.pipeline.debleed import debleed
from audiosep.run import Progress
from audiosep.runtime.signal import Signal


def debleed_files(task: Task, progress: Progress | None = None) -> Report:
    """Write a cleaned file for each of the task's, or their mixdown, and return the report."""
    job, options = TrackJob(task), task.options
    if len(tracks := _tracks(job.sources)) < 2:
        raise InputError(
            f"{task.path} has one channel, and bleed is found by comparing tracks; "
            "give the other microphones' files too, or use separate."
        )
    widths = {name: len(channels) for name, (_, channels) in tracks.items()}
    if options.to:
        _plan_mixdown(job, task, max(widths.values()))
    steps = [step for step in episode.STEPS if getattr(options, step)]
    with job.staged() as staging:
        parts = 1 + bool(steps)
        first, align = episode.share(progress, 0, parts), not options.no_align
        found = debleed(job.takes, widths, options.strength, spool_each, first, align=align)
        lay, second = found.arrangement, episode.share(progress, 1, parts)
        cleaned, doubts = episode.polished(found.cleaned, lay, widths, steps, spool_each, second)
        findings: Report = {
            "strength": options.strength,
            "steps": steps,
            "tracks": [
                {"name": name, "file": job.files[label], "channels": channels}
                | asdict(found.bleed[name])
                for name, (label, channels) in tracks.items()
            ],
            "warnings": found.warnings + doubts + lay.cuts * bool(options.to),
            "doubts": found.doubts + doubts,
            "decisions": found.decisions,
        }
        if options.to:
            level, video = options.loudness is not None, bool(job.encoding.video)
            mix = episode.mixdown(cleaned, lay, widths, level=level, first_only=video)
            for track in findings["tracks"]:
                track["gain_db"] = mix.gains_db[track["name"]]
            findings["warnings"] += mix.warnings
            own = next(iter(job.sources.values())).metadata
            result = Result(spooled(mix.audio), int(mix.rate), Metadata(own.tags, cover=own.cover))
            return job.deliver(staging, {options.to.name: result}, lay, findings)
        floors = cache(partial(episode.floors, lay, widths))

        def floor(label: str) -> float:
            return min(floors()[name] for name, (own, _) in tracks.items() if own == label)

        results = {
            job.files[k]: Result(cleaned[k], one.recording.rate, one.metadata, partial(floor, k))
            for k, one in job.sources.items()
        }
        contents = job.deliver(staging, results, lay, findings)
        if options.html:
            _add_page(staging, contents, job, lay, cleaned)
        delivery.conclude(staging, contents)
    return contents


def _plan_mixdown(job: TrackJob, task: Task, channels: int) -> None:
    """The picture is the first file's, and all its audio tracks that were cleaned give way."""
    options = task.options
    if (video := picture_for(options.format, task.path, options.track)) and not options.track:
        video = video._replace(replaced=range(1, video.tracks + 1))
    for path in () if video else task.together:
        if picture_for(options.format, path):
            raise PresetError(f"the picture comes from the first file; name {path} first.")
    rate = max(one.recording.rate for one in job.sources.values())
    job.encoding = checked(delivery.encoding_of(task, video), job.finish, task.path, rate, channels)


def _add_page(
    folder: Path, contents: Report, job: TrackJob, lay: Arrangement, cleaned: Mapping[str, Signal]
) -> None:
    """The player covers the time that all the recordings share, and plays each from its file."""
    from audiosep.files.page import render_tracks

    starts, stops = zip(*map(lay.span, cleaned), strict=True)
    begin, rate = (max(starts), lay.rate) if max(starts) < min(stops) else (0, lay.rate)
    samples = range(round(begin * rate), round(max(min(stops), begin + 0.1) * rate))
    clean = replace(lay, takes={k: one._replace(audio=cleaned[k]) for k, one in lay.takes.items()})
    rows = [
        {"name": one.name, "file": job.files[k], "start": max(float(lay.clock(k)(begin)), 0)}
        for k, one in job.sources.items()
    ]
    shown = {one.name: clean.laid(k, rate, samples) for k, one in job.sources.items()}
    page = render_tracks(contents, rows, lay.side_by_side(rate, samples), shown)
    (folder / PAGE).write_text(page, encoding="utf-8")
    contents["files"].append(PAGE)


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
