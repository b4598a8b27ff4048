"""Separate one recording into a folder of stems with a report, or into one file."""

import time
from collections.abc import Collection
from contextlib import nullcontext
from dataclasses import asdict, replace
from functools import cache, partial
from pathlib import Path

from audiosep.checks import file_name
from audiosep.dsp.loudness import measure
from audiosep.errors import InputError, PresetError
from audiosep.files import report
from audiosep.files.clips import write_clips
from audiosep.files.encode import FLOATS
from audiosep.files.finish import Result, checked, converted, deliver, picture_for
from audiosep.files.model import save_model
from audiosep.files.naming import check_lengths, filled
from audiosep.files.spool import IN_MEMORY, spool_each
from audiosep.files.turns import write_turns
from audiosep.jobs import delivery
from audiosep.jobs.inputs import Inputs, read_inputs
from audiosep.jobs.reports import lay_out
from audiosep.jobs.resume import as_known, kept_stems
from audiosep.jobs.second_core import compiling_stereo_fit
from audiosep.jobs.selection import preset_for, select
from audiosep.jobs.task import Options, Task
from audiosep.metrics.names import canonical
from audiosep.pipeline.account import Account
from audiosep.pipeline.finish import TALKING, Finish, check_gains, remix, turns_of
from audiosep.pipeline.separation import Request, separate
from audiosep.preset.resolve import resolve
from audiosep.run import Progress
from audiosep.runtime.signal import Signal

_NEARLY_EMPTY = 20
"""A stem that is so many LU under its mixture is not raised."""


def separate_file(task: Task, progress: Progress | None = None) -> report.Report:
    """Write the stems of one input, and return their report."""
    options, clock = task.options, [time.perf_counter()]
    finish = delivery.finish_of(options)
    check_gains(options.remix)
    given = read_inputs(task)
    (audio, rate, _), origin = given.recording, as_known(given.origin, task)
    task = task._replace(options=(options := _implied(options, given)))
    encoding = delivery.encoding_of(task, picture_for(options.format, task.path, options.track))
    encoding = checked(encoding, finish, task.path, rate, len(audio), given.metadata.speakers)
    wanted = replace(options, only=options.only or tuple(options.remix))
    request = Request(
        preset=preset_for(wanted, given.guides, len(audio)),
        overrides=options.overrides,
        guides=given.guides,
        seed=options.seed,
        progress=progress,
        dereverb=options.dereverb,
        aligned=bool(given.together and given.together.moved),
    )
    _foresee(task, request)
    with delivery.staged(task, origin, given.files, stems=True) as staging:
        clock.append(time.perf_counter())
        direct = (encoding, finish) == (FLOATS, Finish()) and _all_long(options, audio)
        collect = partial(spool_each, folder=staging if direct else None)
        try:
            with compiling_stereo_fit() if _may_be_spatial(request, len(audio)) else nullcontext():
                every, account = separate(audio, rate, request, collect)
        except InputError as error:
            raise InputError(f"{task.path}: {error}") from None
        if request.preset != options.preset:
            account = replace(account, reason="it gives the stems that were asked for")
        stems = select(every, options)
        shown: dict[str, Signal] = (
            {"remix": remix(stems, options.remix)} if options.remix else stems
        )
        clock.append(time.perf_counter())
        files, results = _files(task, shown), _results(given, shown, options)
        each = {staging / files[name]: one for name, one in results.items()}
        done = deliver(each, encoding, finish, mixed=bool(options.remix))
        contents = lay_out(
            task, given, account, files, encoding, done, [*clock, time.perf_counter()]
        )
        if given.truth:
            from audiosep.api.evaluation import evaluate

            scores = evaluate(given.truth, stems, rate, mixture=audio)
            contents["scores"] = {"name": task.folder.name, "mode": "images", **asdict(scores)}
        if options.to:
            return contents
        _add_findings(staging, contents, task, account)
        if options.html:
            _add_page(staging, contents, given, shown, account)
        clips = []
        if options.clips:
            turns = [turn for turn in turns_of(every, rate, account) if turn[0] in files]
            finished = dict(zip(files, done.results.values(), strict=True))
            clips = write_clips(staging, task.folder, turns, finished, encoding, done.gain)
            contents["warnings"] += ["Nobody was heard talking, so there is no clip."] * (not turns)
        contents["kept"] = kept_stems(task, origin, files, files.values())
        delivery.conclude(staging, contents, clips)
    return contents


def _implied(options: Options, given: Inputs) -> Options:
    """Asking for `no_vocals` is asking for `--two-stems vocals`, unless a stem has that name."""
    own = resolve(options.preset, options.overrides).preset.stems
    known = {*map(canonical, [*own, *(name for guide in given.guides for name in guide.names)])}
    for name in map(str.strip, (*options.only, *options.remix)):
        if (
            not options.two_stems
            and name.lower().startswith("no_")
            and canonical(name) not in known
        ):
            return replace(options, two_stems=name[3:])
    return options


def _foresee(task: Task, request: Request) -> None:
    """Refuse now what would otherwise be refused after all the work."""
    options, own = task.options, resolve(request.preset, request.overrides).preset.stems
    guided = [name for guide in request.guides for name in guide.names]
    if options.clips and own and not guided and not {*own} & {*TALKING}:
        raise PresetError(
            f"--clips cuts talk, and the stems will be {', '.join(own)}; give -p meeting."
        )
    pair = options.two_stems and [f"no_{options.two_stems}"]
    names = options.only or pair or [*own, *guided] or ["accompaniment"]
    check_lengths(_file(task, name) for name in (["remix"] if options.remix else names))


def _file(task: Task, stem: str) -> str:
    options = task.options
    if options.to:
        return options.to.name
    return f"{file_name(filled(options.name, task.folder.name, stem))}.{options.format}"


def _files(task: Task, stems: Collection[str]) -> dict[str, str]:
    files = {stem: _file(task, stem) for stem in stems}
    if len({file.casefold() for file in files.values()}) < len(files):
        raise PresetError(f"two of the stems {', '.join(files)} would share a file; rename one.")
    return files


def _results(given: Inputs, stems: dict[str, Signal], options: Options) -> dict[str, Result]:
    """One finished file keeps the input's title as it is."""
    (audio, rate, _), tags = given.recording, given.metadata

    @cache
    def floor() -> float:
        whole = converted(Result(audio, rate, tags), Finish(mono=options.mono))
        levels = measure(whole.audio, rate, whole.metadata.speakers, peaks=False)
        return levels.loudness - _NEARLY_EMPTY

    return {
        name: Result(stem, rate, tags if options.to else tags.of_stem(name), floor)
        for name, stem in stems.items()
    }


def _all_long(options: Options, audio: Signal) -> bool:
    """Whether every stem will be written as it is fitted, and is too long to be held in memory."""
    chosen = options.only or options.two_stems or options.remix or options.dereverb
    return not chosen and 4 * audio.shape[0] * audio.shape[1] > IN_MEMORY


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
