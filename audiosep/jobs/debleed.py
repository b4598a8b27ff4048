"""Clean the tracks of one performance into a folder, with a report."""

import os
import time
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager
from dataclasses import asdict
from pathlib import Path

import numpy as np
from msgspec import structs

from audiosep import __version__
from audiosep.checks import file_name
from audiosep.errors import InputError, OutputError
from audiosep.files import report
from audiosep.files.decode import Excerpt, Recording
from audiosep.files.encode import Encoding, holds, write_stems
from audiosep.files.fingerprint import fingerprints
from audiosep.files.inputs import folder_names
from audiosep.files.metadata import read_metadata
from audiosep.files.output import track_folder
from audiosep.files.results import Origin, earlier_results
from audiosep.files.spool import Spool
from audiosep.files.together import read_together
from audiosep.jobs.resume import origin_of
from audiosep.jobs.task import Task
from audiosep.pipeline.debleed import debleed
from audiosep.run import Progress
from audiosep.runtime.arrays import Real
from audiosep.runtime.signal import resized


def debleed_files(strength: float, task: Task, progress: Progress | None = None) -> report.Report:
    """Write a cleaned file for each of the task's, and return their report."""
    began, options, paths = time.perf_counter(), task.options, [task.path, *task.together]
    excerpt = Excerpt(options.start, options.duration, options.track)
    encoding, names = Encoding(options.format, options.bits), folder_names(paths)
    files = {name: f"{file_name(name)}.{encoding.format}" for name in names}
    _check_targets(task, [*files.values(), report.NAME], paths)
    (audio, rate, warnings), each = read_together(paths, excerpt)
    tags = {n: read_metadata(path, excerpt, rate) for n, path in zip(names, paths, strict=True)}
    for name, path, one in zip(names, paths, each, strict=True):
        if not holds(encoding, rate, len(one.audio), tags[name].speakers):
            raise OutputError(
                f"{path}: {encoding.name} cannot hold {len(one.audio)} channel(s) at {rate} Hz; "
                "use --format wav."
            )
    tracks, origin = _tracks(paths, names, each), origin_of(task)
    spools, cuts = [Spool() for _ in each], np.cumsum([len(one.audio) for one in each])[:-1]

    def keep(piece: Real) -> None:
        for spool, part in zip(spools, np.split(piece, cuts), strict=True):
            spool.append(part)

    with _staged(task, origin, paths) as staging:
        widths = {track: len(channels) for track, (_, channels) in tracks.items()}
        bleed, doubts = debleed(audio, rate, widths, strength, keep, progress)
        cleaned = {
            name: resized(spool.audio, one.audio.shape[1])
            for name, spool, one in zip(names, spools, each, strict=True)
        }
        gain, held = write_stems(staging, cleaned, rate, encoding, tags).gain, encoding.rate(rate)
        doubts += [f"The tracks would clip, so all have a gain of {gain:.4f}."] * (gain < 1)
        if held != rate:
            doubts.append(f"{encoding.name} cannot hold {rate} Hz, so the tracks have {held} Hz.")
        contents = {
            "format": report.FORMAT,
            "version": __version__,
            "input": structs.asdict(origin)
            | {"rate": rate, "channels": len(audio), "samples": audio.shape[1]},
            "output": str(task.folder),
            "files": list(files.values()),
            "rate": held,
            "bits": encoding.bits,
            "gain": gain,
            "strength": strength,
            "tracks": [
                {"name": track, "file": files[name], "channels": channels, **asdict(bleed[track])}
                for track, (name, channels) in tracks.items()
            ],
            "warnings": warnings + doubts,
            "timings": {"total": round(time.perf_counter() - began, 3)},
            "checksums": fingerprints(staging, files.values()),
        }
        (staging / report.NAME).write_text(report.encode(contents))
    return contents


def _tracks(
    paths: Sequence[Path], names: Sequence[str], each: Sequence[Recording]
) -> dict[str, tuple[str, list[int]]]:
    """By each track's name, its file's name and its channels there, from 1.

    A file is one track if it is mono, or stereo and not alone. Otherwise each channel is.
    """
    tracks: dict[str, tuple[str, list[int]]] = {}
    for name, one in zip(names, each, strict=True):
        channels = list(range(1, len(one.audio) + 1))
        if len(channels) > min(len(each), 2):
            tracks |= {f"{name}/{channel}": (name, [channel]) for channel in channels}
        else:
            tracks[name] = name, channels
    if len(tracks) < 2:
        raise InputError(
            f"{paths[0]} has one channel, and bleed is found by comparing tracks; "
            "give the other microphones' files too, or use separate."
        )
    return tracks


def _check_targets(task: Task, files: Sequence[str], inputs: Sequence[Path]) -> None:
    """Refuse now what would otherwise be refused after all the work."""
    earlier = earlier_results(task.folder)
    for path in (task.folder / file for file in files if os.path.exists(task.folder / file)):  # noqa: PTH110
        if any(one.exists() and path.samefile(one) for one in inputs):
            raise OutputError(f"{path} is an input and would be replaced; use another -o.")
        if not (task.options.force or (earlier and path.name in earlier.files)):
            raise OutputError(f"{path} is not a result; use another -o, or --force.")


@contextmanager
def _staged(task: Task, origin: Origin, inputs: Sequence[Path]) -> Iterator[Path]:
    """Results wait beside their folder, or in it if it lies where nothing may be written."""
    folder, force = task.folder, task.options.force
    if os.access(folder.parent, os.W_OK) or not os.access(folder, os.W_OK | os.X_OK):
        with track_folder(folder, origin, inputs, force=force) as staging:
            yield staging
        return
    inputs = [path.absolute() for path in inputs]
    with chdir(folder), track_folder(Path(), origin, inputs, force=force) as staging:
        yield staging
