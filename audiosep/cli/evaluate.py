"""`audiosep evaluate`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from audiosep.cli import options as opt
from audiosep.cli import terminal
from audiosep.cli.scores import print_scores
from audiosep.errors import InputError
from audiosep.files.output import check_target, write_file
from audiosep.files.report import Report, encode

if TYPE_CHECKING:
    from audiosep.metrics.scorer import Mode

_TOLERANCE = 0.1

mode = click.option(
    "--mode",
    type=click.Choice(["images", "sources", "framewise"]),
    default="images",
    metavar="MODE",
    help="images (the default), sources, or framewise as in museval.",
)


@click.command(cls=opt.Command)
@click.argument("reference", type=Path)
@click.argument("estimate", type=Path)
@mode
@opt.path("--mixture", metavar="FILE|DIR", help="What was separated, if not the references' sum.")
@click.option(
    "--layout",
    type=click.Choice(["stems", "flat"]),
    metavar="KIND",
    help="A folder's files are stems, or flat: a recording each.",
)
@opt.number("--min-sdr", "DB", "Exit 3 if any stem scores less.")
@opt.number("--min-mean-sdr", "DB", "Exit 3 if the mean of all stems is less.")
@opt.path("--baseline", metavar="REPORT", help="Exit 3 if any stem is worse than in this JSON.")
@opt.number(
    "--tolerance", "DB", f"Drop allowed from the baseline; {_TOLERANCE} by default.", least=0
)
@click.option(
    "--on",
    type=click.Choice(["stem", "mean"], case_sensitive=False),
    metavar="WHAT",
    help="Hold each stem (the default) or the mean to the baseline.",
)
@click.option(
    "--watch",
    type=click.Choice(["sdr", "isr", "sir", "sar", "si_sdr", "si-sdr"], case_sensitive=False),
    multiple=True,
    metavar="FIGURE",
    help="Hold isr, sir, sar or si_sdr to it too. May be repeated.",
)
@opt.as_json
@opt.path("--csv", help="Write a row for each stem.")
@opt.path("--junit", help="Write a test case for each stem.")
@opt.flag("-q", "--quiet", help="No progress bar, and the table without its notes.")
def evaluate(
    reference: Path,
    estimate: Path,
    mode: "Mode",
    mixture: Path | None,
    layout: str | None,
    min_sdr: float | None,
    min_mean_sdr: float | None,
    baseline: Path | None,
    tolerance: float | None,
    on: str | None,
    watch: tuple[str, ...],
    as_json: bool,
    csv: Path | None,
    junit: Path | None,
    quiet: bool,
) -> None:
    """Score stems against the true ones: SDR, ISR, SIR and SAR.

    REFERENCE and ESTIMATE are files, folders of stems, or data sets: with a folder for each
    recording, a folder for each source, or a file for each recording.

    \b
    Examples:
      audiosep evaluate true-stems separated/mix
      audiosep evaluate clean enhanced --mixture noisy --min-mean-sdr 12
      audiosep evaluate dataset separated --baseline last.json --junit out.xml
    """
    if not baseline and (tolerance is not None or watch or on):
        raise click.UsageError("--tolerance, --watch and --on need --baseline.")
    for target in (csv, junit):
        check_target(target, baseline, mixture, reference, estimate)

    from audiosep.files import tables
    from audiosep.jobs import gates
    from audiosep.jobs.evaluate import evaluate_tracks, find_both

    earlier = baseline and gates.read_baseline(baseline, mode)
    true, guessed = find_both(reference, estimate, mixture, layout)
    if reference.is_dir() and not (quiet or as_json):
        terminal.explain(f"{true.described()} {guessed.described()}")
    with terminal.progress("scoring", quiet=quiet) as progress:
        report = evaluate_tracks(true, guessed, mode, progress)
    failed = report["gate_failures"] = list(gates.below(report, min_sdr, min_mean_sdr))
    if earlier:
        allowed = _TOLERANCE if tolerance is None else tolerance
        figures = list(dict.fromkeys(["sdr", *(one.replace("-", "_") for one in watch)]))
        failed += gates.regressions(report, earlier, allowed, figures, on_mean=on == "mean")
    if not (report["tracks"] or report["failures"] or failed):
        raise InputError(f"{reference} and {estimate} have no track of the same name; rename them.")

    if as_json:
        terminal.emit(encode(report))
    elif report["tracks"]:
        print_scores(report["tracks"], report["variant"], report["mean"], quiet=quiet)
    _complain(report)
    if csv:
        write_file(csv, tables.as_csv(report).encode())
    if junit:
        write_file(junit, tables.as_junit(report).encode())
    raise click.exceptions.Exit(1 if report["failures"] else 3 if failed else 0)


def _complain(report: Report) -> None:
    for track in report["tracks"]:
        for warning in track["warnings"]:
            terminal.warn(f"{track['name']}: {warning}")
    for side, lacking in (("reference", "estimates"), ("estimate", "references")):
        if names := report[f"unmatched_{side}_tracks"]:
            terminal.warn(f"there are no {lacking} for {', '.join(names)}.")
    for failure in report["failures"]:
        terminal.error(failure["error"])
    for failure in report["gate_failures"]:
        terminal.error(f"gate failed: {failure['message']}")
