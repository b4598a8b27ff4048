"""Separate one file into a folder of stems with a report."""

import time
from dataclasses import asdict

from audiosep.api.evaluation import evaluate
from audiosep.errors import InputError
from audiosep.files import report
from audiosep.files.encode import write_stems
from audiosep.files.fingerprint import fingerprint
from audiosep.files.output import track_folder
from audiosep.files.spool import spool_each
from audiosep.jobs.inputs import read_inputs
from audiosep.jobs.reports import lay_out
from audiosep.jobs.resume import as_known
from audiosep.jobs.task import Task
from audiosep.pipeline.separation import Request, separate
from audiosep.run import Progress


def separate_file(task: Task, progress: Progress | None = None) -> report.Report:
    """Write the stems of one input, and return their report."""
    options, clock = task.options, [time.perf_counter()]
    given = read_inputs(task)
    (audio, rate, _), origin = given.recording, as_known(given.origin, task)
    request = Request(
        preset=options.preset,
        overrides=options.overrides,
        guides=given.guides,
        seed=options.seed,
        progress=progress,
    )
    with track_folder(task.folder, origin, given.files, force=options.force) as staging:
        clock.append(time.perf_counter())
        try:
            stems, account = separate(audio, rate, request, spool_each)
        except InputError as error:
            raise InputError(f"{task.path}: {error}") from None
        clock.append(time.perf_counter())
        written = write_stems(staging, stems, rate, given.encoding)
        contents = lay_out(task, given, account, written, [*clock, time.perf_counter()])
        if given.truth:
            scores = evaluate(given.truth, stems, rate, mixture=audio)
            contents["scores"] = {"name": task.folder.name, "mode": "images", **asdict(scores)}
        if options.html:
            from audiosep.files.page import render

            (staging / report.PAGE).write_text(render(contents, audio, stems), encoding="utf-8")
        contents["checksums"] = {name: fingerprint(staging / name) for name in contents["files"]}
        (staging / report.NAME).write_text(report.encode(contents))
    return contents
