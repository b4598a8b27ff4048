"""Separate one file into a folder of stems with a report."""

import hashlib
import time
from dataclasses import asdict
from pathlib import Path

from audiosep import __version__
from audiosep.api.checks import as_exemplar
from audiosep.api.evaluation import evaluate
from audiosep.api.separation import describe, pipeline_for
from audiosep.errors import InputError
from audiosep.files import report
from audiosep.files.bases import load_bases
from audiosep.files.decode import STDIN, Recording, read_audio
from audiosep.files.encode import Encoding, write_audio
from audiosep.files.output import source_of, track_folder
from audiosep.files.spool import Spool
from audiosep.jobs.evaluate import read_references
from audiosep.jobs.task import Task
from audiosep.methods.pipeline import Pipeline
from audiosep.methods.run import Progress
from audiosep.runtime import threads
from audiosep.runtime.signal import Signal, chunks

_TIMINGS = ("read", 0, 1), ("separate", 1, 2), ("write", 2, 3), ("total", 0, 3)


def separate_file(task: Task, progress: Progress | None = None) -> report.Report:
    """Write the stems of one input, and return their report."""
    path, options, clock = task.path, task.options, [time.perf_counter()]
    excerpt = options.start, options.duration
    recording = read_audio(path, *excerpt)
    truth = (
        read_references(options.reference, path, recording, *excerpt) if options.reference else None
    )
    source, encoding = _identity(path, recording), Encoding(options.format, options.bits)
    inputs = [path, *options.bases, *filter(None, [options.exemplar]), *task.others]
    guides = [load_bases(one) for one in options.bases], _read_exemplar(options.exemplar)

    with track_folder(task.folder, source, inputs, force=options.force) as staging:
        clock.append(time.perf_counter())
        try:
            settings = options.preset, options.overrides, options.seed, progress
            pipeline = pipeline_for(recording.audio, recording.rate, *settings, *guides)
            stems = _collect(pipeline)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        clock.append(time.perf_counter())
        files = {name: f"{name}.{encoding.format}" for name in stems}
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
                "path": source,
                "start": options.start,
                "duration": options.duration,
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


def _identity(path: Path, recording: Recording) -> str:
    """What tells this input from another of its name: its path, or for standard input its audio."""
    if path != STDIN:
        return source_of(path)
    digest = hashlib.sha256()
    for chunk in chunks(recording.audio):
        digest.update(chunk.tobytes())
    return f"stdin {digest.hexdigest()[:12]}"


def _read_exemplar(path: Path | None) -> tuple[Signal, int] | None:
    if path is None:
        return None
    audio, rate, _ = read_audio(path)
    as_exemplar(audio, rate, path)  # So that an error names this file.
    return audio, rate
