"""What the commands that write a file for each track share."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from audiosep.cli import options as opt
from audiosep.cli import terminal
from audiosep.errors import InputError
from audiosep.files.inputs import find_audio, passed_over
from audiosep.files.report import NAME, Report, encode
from audiosep.jobs.batch import plan_together
from audiosep.jobs.task import Options, Task

Job = Callable[[Task, Callable[[float, str], None] | None], Report]


def options(output: str) -> opt.Decorator:
    """Those for input and output, which go to `run`. `output` is the default folder."""
    where = f"Where tracks go; {output} by default."
    return opt.several(
        click.argument("tracks", metavar="TRACK...", nargs=-1, required=True, type=Path),
        opt.excerpt,
        opt.path("-o", "--output", metavar="DIR", default=output, help=where),
        opt.encoding,
        opt.flag("--force", help="Replace edited tracks, or another recording's."),
        opt.as_json,
        opt.quiet,
    )


def run(
    job: Job,
    doing: str,
    summarise: Callable[[Report], None],
    tracks: Sequence[Path],
    output: Path,
    as_json: bool,
    quiet: bool,
    **common: Any,
) -> None:
    """Do the `job`, and print what `summarise` makes of its report, and its files."""
    opt.settle_bits(common)
    found = [find_audio(path) for path in tracks]
    for sentence in () if quiet else passed_over(found):
        terminal.warn(sentence)
    files = [file for one in found for file in one.files]
    task = plan_together(files, output, Options(**common))._replace(folder=output)
    with terminal.compile_notice(quiet=quiet), terminal.progress(doing, quiet=quiet) as progress:
        try:
            report = job(task, progress)
        except MemoryError:
            raise InputError(f"{task.path}: the memory ran out; use fewer tracks.") from None
    for warning in report["warnings"]:
        terminal.warn(warning)
    if as_json:
        terminal.emit(encode(report))
    elif not quiet:
        summarise(report)
        count = len(report["tracks" if "tracks" in report else "files"])
        terminal.say(f"{count} tracks in {report['timings']['total']:.1f} s:")
        for file in [*report["files"], NAME]:
            terminal.say(f"  {Path(report['output'], file)}")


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
