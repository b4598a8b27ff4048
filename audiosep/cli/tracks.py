"""What the commands that write a file for each track share."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from audiosep.cli import options as opt
from audiosep.cli import terminal
from audiosep.files.endings import STDOUT
from audiosep.files.report import FORMAT, NAME, Report, encode

if TYPE_CHECKING:
    from audiosep.jobs.task import Outcome, Task

Progress = Callable[[float, str], None]
Job = Callable[["Task", Progress | None], Report]


def options(output: str, *more: opt.Decorator) -> opt.Decorator:
    """Those for input and output, which go to `run`. `output` is the default folder."""
    where = f"Where tracks go; {output} by default."
    return opt.several(
        click.argument("tracks", metavar="TRACK...", nargs=-1, required=True, type=Path),
        opt.excerpt,
        opt.flag("--together", help="All the folders in a folder hold one recording."),
        opt.path("-o", "--output", metavar="DIR", default=output, help=where),
        opt.encoding,
        *more,
        opt.flag("--force", help="Replace edited tracks, or another recording's."),
        opt.jobs("Recordings at once."),
        opt.as_json,
        opt.quiet,
    )


def run(
    job: Job,
    doing: str,
    summarise: Callable[[Report], None],
    tracks: Sequence[Path],
    together: bool,
    output: Path,
    jobs: int,
    as_json: bool,
    quiet: bool,
    **common: Any,
) -> None:
    """Do the `job` on each recording, and print what `summarise` makes of its report."""
    opt.settle_output(output, common)

    from audiosep.files.inputs import find_audio, passed_over
    from audiosep.jobs.batch import plan_together
    from audiosep.jobs.season import episodes
    from audiosep.jobs.task import Failure, Options

    options, found = Options(**common), [find_audio(path) for path in tracks]
    for sentence in () if quiet else passed_over(found):
        terminal.warn(sentence)
    files = [file for one in found for file in one.files]
    recordings = ({} if together else episodes(tracks, files)) or {"": files}
    tasks = [
        plan_together(own, output, options)._replace(folder=output / name)
        for name, own in recordings.items()
    ]
    if several := len(tasks) > 1:
        about = f"{len(tasks)} folders are taken for a recording each"
        if options.to:
            raise click.UsageError(
                f"--to writes one file, and {about}; name one, or give --together."
            )
        if not (quiet or as_json):
            terminal.explain(f"{about}; if they are one, give --together.")
    reports, failures = {}, {}
    for task, outcome in _outcomes(job, tasks, jobs, doing, quiet):
        if isinstance(outcome, Failure):
            failures[task.path] = outcome
            terminal.error(outcome.message)
            continue
        reports[task.path] = outcome
        for warning in outcome["warnings"]:
            terminal.warn(f"{task.folder.name}: " * several + warning)
        if not (quiet or as_json or options.to == STDOUT):
            summarise(outcome)
            say_files(outcome, len(outcome["tracks" if "tracks" in outcome else "files"]), "track")
    done = [reports[task.path] for task in tasks if task.path in reports]
    if as_json and several:
        failed = [{"input": str(path), "error": one.message} for path, one in failures.items()]
        terminal.emit(encode({"format": FORMAT, "recordings": done, "failures": failed}))
    elif as_json and done:
        terminal.emit(encode(done[0]))
    elif several and not quiet:
        terminal.say(f"{len(done)} done, {len(failures)} failed.")
    if failures:
        only_usage = not done and all(failure.wrong_usage for failure in failures.values())
        raise click.exceptions.Exit(2 if only_usage else 1)


def _outcomes(
    job: Job, tasks: list[Task], jobs: int, doing: str, quiet: bool
) -> Iterator[tuple[Task, Outcome]]:
    if min(jobs, len(tasks)) > 1:
        from audiosep.jobs.workers import in_workers

        notice = None if quiet else terminal.say_compiling
        with closing(in_workers(partial(_attempt, job), tasks, jobs, notice)) as outcomes:
            yield from outcomes
        return
    for task in tasks:
        with terminal.compile_notice(quiet=quiet), terminal.progress(doing, quiet=quiet) as bar:
            outcome = _attempt(job, task, bar)
        yield task, outcome


def _attempt(job: Job, task: Task, progress: Progress | None = None) -> Outcome:
    from audiosep.jobs.batch import guarded

    return guarded(task.path, partial(job, task, progress))


def say_files(report: Report, count: int, kind: str) -> None:
    """Where the results are, and how loud if that was asked for."""
    terminal.say(f"{count} {kind}{'s' * (count != 1)} in {report['timings']['total']:.1f} s:")
    beside = ["clips/manifest.jsonl"] * report["clips"] + [NAME] * ("checksums" in report)
    for file in [*report["files"], *beside]:
        level = report["levels"].get(file, {})
        figures = " ({loudness:.1f} LUFS, {true_peak:.1f} dBTP)" * bool(level.get("loudness"))
        terminal.say(f"  {Path(report['output'], file)}{figures.format(**level)}")
    if kept := report.get("kept"):
        terminal.say(f"Still there from before: {', '.join(kept)}.")


def say_alignment(report: Report, *, always: bool = False) -> None:
    """A line for each file's offset and drift; by default, only if any is out of step."""
    rows = report.get("alignment", [])
    if always or any(row["state"] == "out of step" for row in rows):
        for row in (row for row in rows[1:] if row["state"] != "unrelated"):
            terminal.explain(f"{row['name']} {_lies(row, rows[0]['name'])}.")


def _lies(row: Report, first: str) -> str:
    if row["state"] == "in step":
        return f"is in step with {first}"
    offset, drift = row["offset_seconds"], row["drift_ppm"]
    words = f"starts {abs(offset):.3f} s {'before' if offset < 0 else 'after'} {first}, "
    words += f"with a drift of {drift:+.1f} ppm" if drift else "with no drift"
    for dropout in row["dropouts"]:
        who = "it" if dropout["seconds"] > 0 else first
        words += f"; at {dropout['at']:.1f} s {who} drops {abs(dropout['seconds']):.3f} s"
    return words
