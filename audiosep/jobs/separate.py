"""Separate one recording into a folder of stems with a report."""

import time
from contextlib import nullcontext
from dataclasses import asdict, replace
from pathlib import Path

from audiosep.errors import InputError
from audiosep.files import report
from audiosep.files.encode import write_stems
from audiosep.files.fingerprint import fingerprints
from audiosep.files.model import save_model
from audiosep.files.naming import filled
from audiosep.files.output import track_folder
from audiosep.files.spool import spool_each
from audiosep.files.turns import write_turns
from audiosep.jobs.inputs import Inputs, read_inputs
from audiosep.jobs.reports import lay_out
from audiosep.jobs.resume import as_known
from audiosep.jobs.second_core import compiling_stereo_fit
from audiosep.jobs.selection import preset_for, select
from audiosep.jobs.task import Task
from audiosep.pipeline.account import Account
from audiosep.pipeline.separation import Request, separate
from audiosep.preset.resolve import resolve
from audiosep.run import Progress
from audiosep.runtime.signal import Signal


def separate_file(task: Task, progress: Progress | None = None) -> report.Report:
    """Write the stems of one input, and return their report."""
    options, clock = task.options, [time.perf_counter()]
    given = read_inputs(task)
    (audio, rate, _), origin = given.recording, as_known(given.origin, task)
    request = Request(
        preset=preset_for(options, given.guides, len(audio)),
        overrides=options.overrides,
        guides=given.guides,
        seed=options.seed,
        progress=progress,
        dereverb=options.dereverb,
        aligned=bool(given.together and given.together.moved),
    )
    with track_folder(task.folder, origin, given.files, force=options.force, stems=True) as staging:
        clock.append(time.perf_counter())
        try:
            with compiling_stereo_fit() if _may_be_spatial(request, len(audio)) else nullcontext():
                stems, account = separate(audio, rate, request, spool_each)
        except InputError as error:
            raise InputError(f"{task.path}: {error}") from None
        if request.preset != options.preset:
            account = replace(account, reason="it gives the stems that were asked for")
        stems = select(stems, options)
        clock.append(time.perf_counter())
        tags = {name: given.metadata.of_stem(name) for name in stems}
        names = {stem: filled(options.name, task.folder.name, stem) for stem in stems}
        written = write_stems(staging, stems, rate, given.encoding, tags, names)
        contents = lay_out(task, given, account, written, [*clock, time.perf_counter()])
        if given.truth:
            from audiosep.api.evaluation import evaluate

            scores = evaluate(given.truth, stems, rate, mixture=audio)
            contents["scores"] = {"name": task.folder.name, "mode": "images", **asdict(scores)}
        _add_findings(staging, contents, task, account)
        if options.html:
            _add_page(staging, contents, given, stems, account)
        contents["checksums"] = fingerprints(staging, contents["files"])
        (staging / report.NAME).write_text(report.encode(contents))
    return contents


def _may_be_spatial(request: Request, channels: int) -> bool:
    method = resolve(request.preset, request.overrides).preset.method
    return channels == 2 and method in ("auto", "room", "gaussian")


def _add_findings(folder: Path, contents: report.Report, task: Task, account: Account) -> None:
    if account.turns:
        contents["files"] += write_turns(folder, task.folder.name, account.timeline)
    if task.options.save_model and account.model is None:
        contents["warnings"].append(
            f"The preset '{account.route}' fitted no model here, so there is no {report.MODEL}."
        )
    elif task.options.save_model and account.model:
        save_model(account.model, folder / report.MODEL)
        contents["files"].append(report.MODEL)


def _add_page(
    folder: Path, contents: report.Report, given: Inputs, stems: dict[str, Signal], account: Account
) -> None:
    from audiosep.files.model_plots import pictures
    from audiosep.files.page import render

    drawn = pictures(account.model) if account.model else {}
    page = render(contents, given.recording.audio, stems, account.timeline, drawn)
    (folder / report.PAGE).write_text(page, encoding="utf-8")
    contents["files"].append(report.PAGE)
