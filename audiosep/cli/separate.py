"""`audiosep separate`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from audiosep.cli import options as opt
from audiosep.cli import terminal
from audiosep.cli.scores import print_scores
from audiosep.cli.tracks import say_alignment, say_files
from audiosep.errors import InputError
from audiosep.files.endings import STDOUT
from audiosep.files.report import FORMAT, Report, encode
from audiosep.files.text import about
from audiosep.metrics.names import canonical

if TYPE_CHECKING:
    from audiosep.jobs.task import Options, Outcome, Task

_SECTIONS = {
    "--sources": "How to separate",
    "--bases": "What you know of the sources",
    "--together": "Input",
    "--output": "Output",
    "--remix": "Finishing",
    "--force": "Running",
}


@click.command(cls=opt.Sectioned, sections=_SECTIONS)
@click.argument("mixtures", metavar="MIX...", nargs=-1, required=True, type=Path)
@opt.sources
@opt.preset("auto")
@opt.settings
@opt.flag("--dereverb", help="Move the late reverberation to a stem of its own.")
@click.option(
    "--seed", default=0, type=click.IntRange(min=0), metavar="N", help="Seed of the starts."
)
@opt.guide("--bases", multiple=True, help="A source from train-bases. May be repeated.")
@opt.guide("--exemplar", help="Someone saying or singing the target's part.")
@opt.guide("--labels", help="When each source sounds: RTTM, CSV, SRT and more.")
@opt.guide("--midi", metavar="FILE.mid", help="The score; it need not be aligned.")
@opt.guide("--guide", multiple=True, metavar="FILE|DIR", help="Rough stems. May be repeated.")
@opt.flag("--together", help="The files are the channels of one recording.")
@opt.no_align
@opt.excerpt
@opt.path(
    "-o",
    "--output",
    metavar="DIR",
    default="separated",
    help="Where stems go; separated by default.",
)
@click.option("--only", multiple=True, metavar="STEM", help="Write just this. May be repeated.")
@click.option("--two-stems", metavar="STEM", help="Write this stem, and the rest as no_STEM.")
@click.option(
    "--name",
    default="{stem}",
    metavar="TEMPLATE",
    help="Stems' file names, from {track} and {stem}.",
)
@opt.encoding
@opt.flag("--html", help="Add report.html, to hear and see the stems.")
@opt.flag("--save-model", help="Add model.npz, with the fitted factors.")
@opt.path("--reference", metavar="DIR", help="Score the stems against these true ones.")
@opt.remix
@opt.finishing
@opt.flag("--clips", help="Add a file for each turn of talk, and a manifest.")
@opt.flag("--force", help="Replace edited stems, or another input's.")
@opt.jobs("Files at once.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this dask.distributed cluster.")
@opt.flag("--skip-existing", help="Pass over inputs that already have stems.")
@opt.as_json
@opt.quiet
def separate(
    mixtures: tuple[Path, ...],
    sources: int | None,
    settings: tuple[str, ...],
    together: bool,
    output: Path,
    jobs: int,
    scheduler: str | None,
    skip_existing: bool,
    as_json: bool,
    quiet: bool,
    **common: Any,
) -> None:
    """Split recordings into stems that add up to them.

    MIX is a file, a folder, or - for standard input.

    \b
    Examples:
      audiosep separate song.mp3
      audiosep separate talk.mp4 --only speech --loudness -16 --to clean.mp4
      audiosep separate mic1.flac mic2.flac mic3.flac --together -n 3
      audiosep separate songs/ -p band -j 4 --skip-existing
    """
    options = _options(sources, settings, output, common)
    silent = quiet or options.to == STDOUT
    if scheduler:
        terminal.require("distributed", "--scheduler", "cluster")
        if jobs > 1:
            terminal.warn("-j is ignored with --scheduler: the cluster decides what runs at once.")
    if Path("-") in mixtures and (scheduler or (jobs > 1 and len(mixtures) > 1 and not together)):
        raise click.UsageError(
            "standard input cannot go to a worker; leave out -j and --scheduler."
        )

    from audiosep.files.inputs import find_audio, passed_over
    from audiosep.jobs import batch
    from audiosep.jobs.resume import is_done
    from audiosep.jobs.task import Failure

    found, failures = [], dict[Path, Failure]()
    for path in mixtures:
        try:
            found.append(find_audio(path))
        except InputError as error:
            failures[path] = Failure(str(error))
            terminal.error(error)
    for sentence in () if quiet else passed_over(found):
        terminal.warn(sentence)
    files = [file for one in found for file in one.files]
    if options.to and not together and len(mixtures if failures else files) > 1:
        raise click.UsageError(
            "--to writes one file, and there are several inputs; give one, or use -o, or "
            "--together if they are the channels of one recording."
        )
    if together:  # Without one of its channels, it would be another recording.
        tasks = [] if failures else [batch.plan_together(files, output, options)]
    else:
        tasks = batch.plan(files, output, options)
    for sentence in () if quiet or as_json or together else batch.layouts(mixtures, tasks):
        terminal.explain(sentence)
    skipped = dict.fromkeys(task.path for task in tasks if skip_existing and is_done(task))
    due = [task for task in tasks if task.path not in skipped]
    if len(due) > 1:
        from audiosep.jobs.kinship import hint

        for sentence in hint([task.path for task in due]):
            terminal.warn(sentence)

    reports, doubtful = {}, list[Path]()
    for task, outcome in _run(due, jobs, scheduler, quiet):
        if isinstance(outcome, Failure):
            failures[task.path] = outcome
            terminal.error(outcome.message)
            continue
        reports[task.path] = outcome if as_json else {}
        doubtful += [task.path] * bool(outcome["doubts"])
        for warning in outcome["warnings"] + outcome.get("scores", {}).get("warnings", []):
            terminal.warn(about(task.path, warning))
        if not (silent or as_json):
            summarise(outcome)

    if as_json:
        summary = {
            "format": FORMAT,
            "tracks": [reports[task.path] for task in due if task.path in reports],
            "skipped": list(map(str, skipped)),
            "doubtful": list(map(str, doubtful)),
            "passed_over": sum(one.passed_over for one in found),
            "failures": [{"input": str(p), "error": f.message} for p, f in failures.items()],
        }
        terminal.emit(encode(summary))
    elif not quiet and (skipped or len(reports) + len(failures) > 1):
        terminal.say(f"{len(reports)} separated, {len(skipped)} skipped, {len(failures)} failed.")
        for path in doubtful:
            terminal.say(f"  doubtful: {path}")
        for path in failures:
            terminal.say(f"  failed: {path}")
    if failures:
        only_usage = not reports and all(failure.wrong_usage for failure in failures.values())
        raise click.exceptions.Exit(2 if only_usage else 1)


def summarise(report: Report) -> None:
    """Say what was chosen, and where the stems are."""
    say_alignment(report)
    route, stems, name = report["route"], report["stems"], Path(report["input"]["path"]).name
    if speakers := report.get("guide_names", {}).get("labels"):
        terminal.explain(f"{name}: the labels name {', '.join(speakers)}")
    terminal.explain(f"{name}: {route['name']}, because {route['reason']}")
    say_files(report, len(stems), "stem")
    if scores := report.get("scores"):
        print_scores([scores], scores["variant"])


def _options(
    sources: int | None, settings: tuple[str, ...], output: Path, common: dict[str, Any]
) -> Options:
    """Checked before the slow imports, so that a mistake shows at once."""
    opt.settle_output(output, common)

    from audiosep.files.naming import check_template
    from audiosep.jobs.task import Options
    from audiosep.preset.resolve import parse_override, resolve

    overrides = dict(map(parse_override, settings)) | ({"sources": sources} if sources else {})
    resolve(common["preset"], overrides)
    if common["html"]:
        terminal.require("matplotlib", "--html", "plot")
    options = Options(overrides=overrides, **common)
    single = bool(options.remix) or len({*map(canonical, options.only)}) == 1
    check_template(options.name, single=single)
    if options.remix and (options.only or options.clips):
        raise click.UsageError("--remix writes one stem, so it takes no --only or --clips.")
    if options.to and not single:
        raise click.UsageError(
            "--to writes one file, and there would be several stems; give one --only STEM, or "
            "--remix STEM=DB."
        )
    for path in (*options.guide_files, options.reference):
        if path and not path.exists():
            raise InputError(f"{path}: there is no such file; check the path.")
    return options


def _run(
    tasks: list[Task], jobs: int, scheduler: str | None, quiet: bool
) -> Iterator[tuple[Task, Outcome]]:
    from audiosep.jobs import batch
    from audiosep.jobs.spread import spread

    if scheduler or min(jobs, len(tasks)) > 1:
        notice = None if quiet else terminal.say_compiling
        outcomes = spread(batch.attempt, tasks, jobs, scheduler, notice)
        with closing(outcomes), terminal.progress("separating", quiet=quiet) as progress:
            for done, pair in enumerate(outcomes, 1):
                yield pair
                if progress:
                    progress(done / len(tasks), f"{done}/{len(tasks)} files")
        return
    for task in tasks:
        with (
            terminal.compile_notice(quiet=quiet),
            terminal.progress(task.path.name, quiet=quiet) as progress,
        ):
            outcome = batch.attempt(task, progress)
        yield task, outcome
