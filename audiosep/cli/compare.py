"""`audiosep compare`."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from audiosep.cli import options as opt
from audiosep.cli import terminal
from audiosep.cli.evaluate import mode
from audiosep.errors import InputError
from audiosep.files.layouts import find_set
from audiosep.files.output import check_target, write_file
from audiosep.files.report import Report, encode
from audiosep.files.text import figure
from audiosep.jobs.task import Failure, Options
from audiosep.jobs.variants import parse_sweep, variants_of
from audiosep.preset.resolve import parse_override

if TYPE_CHECKING:
    from audiosep.jobs.compare import Ran
    from audiosep.metrics.scorer import Mode

_SECTIONS = {
    "--preset": "What to compare",
    "--sources": "What all variants are told",
    "--mode": "Output",
    "--output": "Running",
}

_count = click.IntRange(min=1)


@click.command(cls=opt.Sectioned, sections=_SECTIONS)
@click.argument("data", metavar="SET", type=Path)
@click.argument("more", metavar="-p PRESET...", nargs=-1)
@click.option(
    "-p",
    "--preset",
    "presets",
    multiple=True,
    required=True,
    metavar="NAME|FILE",
    shell_complete=opt.complete_preset,
    help="A preset, or a TOML file. May be repeated.",
)
@click.option("--sweep", multiple=True, metavar="KEY=A,B", help="Try each value. May be repeated.")
@click.option("--seeds", default=1, type=_count, metavar="N", help="Run with seeds 0 to N - 1.")
@opt.sources
@opt.flag("--true-count", help="Give each recording's number of true stems as -n.")
@opt.settings
@opt.guide("--bases", multiple=True, help="A source from train-bases. May be repeated.")
@opt.guide("--labels", metavar="FILE|DIR", help="When each source sounds.")
@opt.guide("--guide", multiple=True, metavar="DIR", help="Rough stems. May be repeated.")
@mode
@opt.as_json
@opt.path("--csv", help="Write a row for each variant.")
@opt.path("--plot", help="Draw the means and differences, as PNG, SVG or PDF.")
@opt.path(
    "-o",
    "--output",
    metavar="DIR",
    default="compared",
    help="Where scores are kept, to resume; compared by default.",
)
@opt.flag("--force", help="Run again what has kept scores.")
@click.option("-j", "--jobs", default=1, type=_count, metavar="N", help="Runs at once.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this dask.distributed cluster.")
@opt.flag("-q", "--quiet", help="No progress bar, and the table without its notes.")
def compare(
    data: Path,
    more: tuple[str, ...],
    presets: tuple[str, ...],
    sweep: tuple[str, ...],
    seeds: int,
    sources: int | None,
    true_count: bool,
    settings: tuple[str, ...],
    guides: dict[str, Any],
    mode: "Mode",
    as_json: bool,
    csv: Path | None,
    plot: Path | None,
    output: Path,
    force: bool,
    jobs: int,
    scheduler: str | None,
    quiet: bool,
) -> None:
    """Find out which preset or setting separates a data set best.

    SET has mixtures with their true stems: a folder for each recording, or one for each source.
    Each variant gets its mean SDR, a 95% interval, and its difference from the first.

    \b
    Examples:
      audiosep compare musdb/test -p vocals -p fasst-melody -j 4
      audiosep compare duets -p nmf --sweep fit.beta=0,1,2 --plot beta.png
    """
    common = dict(map(parse_override, settings)) | ({"sources": sources} if sources else {})
    sweeps = [parse_sweep(one) for one in sweep]
    variants = variants_of([*presets, *more], sweeps, common)
    labels = [one.label([key for key, _ in sweeps]) for one in variants]
    if true_count and "sources" in variants[0].settings:
        raise click.UsageError("--true-count gives the number of sources; leave out the other.")
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise click.UsageError(f"--plot {plot}: the name must end in .png, .svg or .pdf.")
    if plot:
        terminal.require("matplotlib", "--plot", "plot")
    if scheduler:
        terminal.require("distributed", "--scheduler", "cluster")
    if scheduler and jobs > 1:
        terminal.warn("-j is ignored with --scheduler: the cluster decides what runs at once.")
    options = Options(guides=guides)
    for path in options.guide_files:
        if not path.exists():
            raise InputError(f"{path}: there is no such file; check the path.")
    for target in (csv, plot):
        check_target(target, *options.guide_files, *(Path(one.preset) for one in variants))

    from audiosep.files import tables
    from audiosep.jobs import compare as job
    from audiosep.jobs import trials

    tracks, faults = job.usable(found := find_set(data))
    for fault in faults:
        terminal.error(fault["error"])
    if not (quiet or as_json):
        terminal.explain(found.described())
    told = [{"sources": len(one.stems)} if true_count else {} for one in tracks]
    recordings = zip(tracks, (replace(options, overrides=one) for one in told), strict=True)
    planned, ran = trials.plan(recordings, variants, seeds, mode, output), list["Ran"]()
    announce = None if quiet else terminal.say_compiling
    with (
        terminal.compile_notice(quiet=quiet),
        terminal.progress("comparing", quiet=quiet) as progress,
    ):
        for trial, outcome in job.run(
            planned, again=force, jobs=jobs, scheduler=scheduler, on_compile=announce
        ):
            ran.append((trial, outcome))
            if isinstance(outcome, Failure):
                terminal.error(f"{labels[trial.variant]}: {outcome.message}")
            if progress:
                progress(len(ran) / len(planned), f"{len(ran)}/{len(planned)} runs")

    report = job.summarise(variants, ran)
    resumed = sum(not isinstance(one, Failure) and "resumed" in one for _, one in ran)
    report.update(
        set=str(data), layout=found.layout, seeds=seeds, resumed=resumed, incomplete=faults
    )
    _complain(report, labels, ran)
    if as_json:
        terminal.emit(encode(report))
    elif report["recordings"]:
        _print(report, labels, output, quiet=quiet)
    if csv:
        write_file(csv, tables.variants_as_csv(report).encode())
    if plot and report["recordings"]:
        from audiosep.files.plots import comparison

        write_file(plot, comparison(report["variants"], labels, plot.suffix[1:].lower()))
    if failures := [one for _, one in ran if isinstance(one, Failure)]:
        usage = len(failures) == len(ran) and all(one.wrong_usage for one in failures)
        raise click.exceptions.Exit(2 if usage else 1)
    if faults or not report["recordings"]:
        raise click.exceptions.Exit(1)


def _complain(report: Report, labels: list[str], ran: list["Ran"]) -> None:
    """Each warning once, with the number of runs that gave it."""
    said = [(t, w) for t, one in ran if not isinstance(one, Failure) for w in one["warnings"]]
    first = {(t.variant, warning): t.true.name for t, warning in reversed(said)}
    for (k, warning), runs in sorted(Counter((t.variant, w) for t, w in said).items()):
        where = first[k, warning] + f" and {runs - 1} more runs" * (runs > 1)
        terminal.warn(f"{labels[k]}, on {where}: {warning}")
    for label, row in zip(labels, report["variants"], strict=True):
        if count := row["unscored_stems"]:
            terminal.warn(
                f"{label} left {count} true stem{'s' * (count > 1)} without a score, so its mean "
                "is over fewer; try --true-count."
            )
    if report["left_out"]:
        terminal.warn(f"no variant has a score for {', '.join(report['left_out'])}.")


def _print(report: Report, labels: list[str], store: Path, *, quiet: bool) -> None:
    def span(ends: list[float] | None) -> str:
        return f"{ends[0]:.2f} to {ends[1]:.2f}" if ends else "-"

    rows, notes, count = list[list[str]](), [], len(report["recordings"])
    for label, row in zip(labels, report["variants"], strict=True):
        change = "-" if row["difference"] is None or not rows else f"{row['difference']:+.2f}"
        ends = span(row["interval"]), span(row["difference_interval"])
        rows.append([label, figure(row["sdr"]), ends[0], change, ends[1], figure(row["floor"])])
        if failed := count - len(row["recordings"]):
            notes.append(f"{label} failed on {failed} of {count} recordings, so has no mean.")
        if part := row["partial"]:
            notes.append(
                f"On the {part['recordings']} that both finished, {label} differs from the first "
                f"by {part['difference']:+.2f} ({span(part['interval'])})."
            )
    terminal.emit("" if quiet else "\n")
    headings = "variant", "SDR", "95% interval", "difference", "95% interval", "floor"
    terminal.table(headings, rows, labels=1)
    if quiet:
        return
    terminal.say("")
    terminal.explain(f"In dB. {report['variant']}.")
    if count > 1:
        terminal.explain(
            f"Intervals are over the {count} recordings. A difference is from the first variant, "
            "and is unproven while its interval holds 0."
        )
    else:
        terminal.explain("One recording gives no interval, however many seeds it has.")
    if out := len(report["left_out"]) + len(report["incomplete"]):
        notes.append(f"{out} more could not be scored, and no mean has them.")
    if report["resumed"]:
        notes.append(f"{report['resumed']} runs had their scores in {store} already.")
    for note in notes:
        terminal.explain(note)
