"""Separate one file into a folder of stems with a report."""

import hashlib
import time
from dataclasses import asdict
from pathlib import Path

from msgspec import structs

from audiosep import __version__
from audiosep.api.checks import as_exemplar, file_name
from audiosep.api.evaluation import evaluate
from audiosep.api.separation import describe, pipeline_for
from audiosep.errors import InputError, OutputError, PresetError
from audiosep.files import report
from audiosep.files.bases import load_bases
from audiosep.files.decode import Excerpt, Recording, read_audio
from audiosep.files.encode import Encoding, holds, write_audio
from audiosep.files.fingerprint import fingerprint
from audiosep.files.inputs import STDIN
from audiosep.files.output import track_folder
from audiosep.files.results import Origin
from audiosep.files.spool import Spool
from audiosep.jobs.evaluate import read_references, reference_files
from audiosep.jobs.resume import as_known, origin_of
from audiosep.jobs.task import Task
from audiosep.methods.pipeline import Pipeline
from audiosep.methods.run import Progress
from audiosep.runtime import threads
from audiosep.runtime.signal import Signal, chunks

_TIMINGS = ("read", 0, 1), ("separate", 1, 2), ("write", 2, 3), ("total", 0, 3)


def separate_file(task: Task, progress: Progress | None = None) -> report.Report:
    """Write the stems of one input, and return their report."""
    path, options, clock = task.path, task.options, [time.perf_counter()]
    excerpt = Excerpt(options.start, options.duration, options.track)
    recording = read_audio(path, excerpt)
    truth, true_files = None, []
    if options.reference:
        truth = read_references(options.reference, path, recording, excerpt)
        true_files = reference_files(options.reference)
        if task.folder.exists() and any(task.folder.samefile(one.parent) for one in true_files):
            raise OutputError(f"{task.folder} holds true stems, which are inputs; use another -o.")
    origin, encoding = _identify(task, recording), Encoding(options.format, options.bits)
    if not holds(encoding, recording.rate, len(recording.audio)):
        raise OutputError(
            f"{path}: {encoding.format.upper()} cannot hold {len(recording.audio)} channel(s) at "
            f"{recording.rate} Hz; use --format wav."
        )
    inputs = [path, *options.bases, *filter(None, [options.exemplar]), *true_files, *task.others]
    guides = [load_bases(one) for one in options.bases], _read_exemplar(options.exemplar)

    with track_folder(task.folder, as_known(origin, task), inputs, force=options.force) as staging:
        clock.append(time.perf_counter())
        try:
            settings = options.preset, options.overrides, options.seed, progress
            pipeline = pipeline_for(recording.audio, recording.rate, *settings, *guides)
            stems = _collect(pipeline)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        clock.append(time.perf_counter())
        files = {name: f"{file_name(name)}.{encoding.format}" for name in stems}
        if len({file.casefold() for file in files.values()}) < len(files):
            raise PresetError(
                f"two of the stems {', '.join(files)} would share a file; rename one."
            )
        gain = encoding.gain(list(stems.values()))
        for name, stem in stems.items():
            write_audio(staging / files[name], stem, recording.rate, encoding, gain)
        clock.append(time.perf_counter())

        result = describe(pipeline, {})
        turned_down = [f"The stems would clip, so all have a gain of {gain:.4f}."] * (gain < 1)
        contents: report.Report = {
            "format": report.FORMAT,
            "version": __version__,
            "input": {
                **structs.asdict(origin),
                "rate": recording.rate,
                "channels": recording.audio.shape[0],
                "samples": recording.audio.shape[1],
                "channels_used": [k + 1 for k in result.channels],
            },
            "output": str(task.folder),
            "files": [*files.values()] + options.html * [report.PAGE],
            "bits": encoding.bits,
            "gain": gain,
            "route": {"name": result.route, "reason": result.reason},
            "preset": result.preset,
            "order": result.order,
            "bases": [str(one.resolve()) for one in options.bases],
            "exemplar": options.exemplar and str(options.exemplar.resolve()),
            "seed": options.seed,
            "stems": [{"name": n, "file": files[n], **result.positions.get(n, {})} for n in stems],
            "warnings": recording.warnings + result.warnings + turned_down,
            "timings": {
                name: round(clock[last] - clock[first], 3) for name, first, last in _TIMINGS
            },
            "fits": result.fits,
        }
        if truth:
            scores = evaluate(truth, stems, recording.rate, mixture=recording.audio)
            contents["scores"] = {"name": task.folder.name, "mode": "images", **asdict(scores)}
        if options.html:
            from audiosep.files.page import render

            page = render(contents, recording.audio, stems)
            (staging / report.PAGE).write_text(page, encoding="utf-8")
        contents["checksums"] = {name: fingerprint(staging / name) for name in contents["files"]}
        (staging / report.NAME).write_text(report.encode(contents))
    return contents


def _collect(pipeline: Pipeline) -> dict[str, Signal]:
    spools: dict[str, Spool] = {}
    with threads.one_blas_thread():
        for piece in pipeline.stems():
            spools = spools or {name: Spool() for name in pipeline.names}
            for spool, stem in zip(spools.values(), piece, strict=True):
                spool.append(stem)
    return {name: spool.audio for name, spool in spools.items()}


def _identify(task: Task, recording: Recording) -> Origin:
    """A pipe is known by its audio."""
    if (origin := origin_of(task)).sha256:
        return origin
    digest = hashlib.sha256()
    for chunk in chunks(recording.audio):
        digest.update(chunk.tobytes())
    path = f"stdin {digest.hexdigest()[:12]}" if task.path == STDIN else origin.path
    return structs.replace(origin, path=path, sha256=digest.hexdigest())


def _read_exemplar(path: Path | None) -> tuple[Signal, int] | None:
    if path is None:
        return None
    audio, rate, _ = read_audio(path)
    as_exemplar(audio, rate, path)  # So that an error names this file.
    return audio, rate
