"""`audiosep separate`."""

from pathlib import Path

import click

from audiosep.cli import terminal
from audiosep.cli.scores import print_scores
from audiosep.errors import InputError, OutputError
from audiosep.files.report import FORMAT, NAME, Report, encode
from audiosep.recipe.resolve import parse_override, resolve
from audiosep.recipe.schema.base import MAX_SOURCES


@click.command()
@click.argument("mixtures", metavar="MIX...", nargs=-1, required=True, type=Path)
@click.option(
    "-n",
    "--sources",
    type=click.IntRange(1, MAX_SOURCES),
    metavar="N",
    help="Number of stems. By default they are counted.",
)
@click.option(
    "-p",
    "--preset",
    default="auto",
    show_default=True,
    metavar="NAME|FILE",
    help="A name from 'audiosep presets', or a TOML file.",
)
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    help="Change one key of the preset. May be repeated.",
)
@click.option(
    "-o",
    "--output",
    default="separated",
    show_default=True,
    type=Path,
    metavar="DIR",
    help="Stems go to DIR/<mix name>/.",
)
@click.option(
    "--seed",
    default=0,
    type=click.IntRange(min=0),
    metavar="N",
    help="The same input, preset and seed give the same stems.",
)
@click.option(
    "--bases",
    multiple=True,
    type=Path,
    metavar="FILE",
    help="A source from train-bases. May be repeated.",
)
@click.option(
    "--exemplar", type=Path, metavar="FILE", help="Someone saying or singing the target's part."
)
@click.option(
    "--reference", type=Path, metavar="DIR", help="Score the stems against the true ones in DIR."
)
@click.option("--html", is_flag=True, help="Also write report.html, with players and plots.")
@click.option("--force", is_flag=True, help="Replace the results of another input of that name.")
@click.option(
    "--json", "as_json", is_flag=True, help="Print the reports as JSON, and nothing else."
)
@click.option("-q", "--quiet", is_flag=True, help="No progress bar or summary.")
def separate(
    mixtures: tuple[Path, ...],
    sources: int | None,
    preset: str,
    settings: tuple[str, ...],
    output: Path,
    seed: int,
    bases: tuple[Path, ...],
    exemplar: Path | None,
    reference: Path | None,
    html: bool,
    force: bool,
    as_json: bool,
    quiet: bool,
) -> None:
    """Split recordings into stems that add up to them.

    \b
    Examples:
      audiosep separate mix.wav
      audiosep separate meeting.flac -n 3 -o stems
      audiosep separate duet.wav -p nmf --set fit.beta=0.5
    """
    overrides = dict(map(parse_override, settings))
    if sources:
        overrides["sources"] = sources
    resolve(preset, overrides)  # Report a mistake before the slow imports.
    if html:
        terminal.require_plots("--html")

    from audiosep.jobs.separate import Options, separate_file

    options = Options(output, preset, overrides, seed, force, reference, html, bases, exemplar)
    reports, failures = [], []
    for mixture in mixtures:
        try:
            with terminal.progress(mixture.name, quiet=quiet) as progress:
                report = separate_file(mixture, options, progress)
        except (InputError, OutputError) as error:
            terminal.error(error)
            failures.append({"input": str(mixture), "error": str(error)})
            continue
        reports.append(report)
        for warning in report["warnings"] + report.get("scores", {}).get("warnings", []):
            terminal.warn(f"{mixture}: {warning}")
        if not (quiet or as_json):
            summarise(report)
    if as_json:
        click.echo(encode({"format": FORMAT, "tracks": reports, "failures": failures}), nl=False)
    if failures:
        raise click.exceptions.Exit(1)


def summarise(report: Report) -> None:
    """Say what was chosen, and where the stems are."""
    route, stems = report["route"], report["stems"]
    count = f"{len(stems)} stem{'s' * (len(stems) != 1)}"
    terminal.say(
        f"{Path(report['input']['path']).name}: {route['name']}, because {route['reason']}"
    )
    terminal.say(f"{count} in {report['timings']['total']:.1f} s:")
    for name in [*report["files"], NAME]:
        terminal.say(f"  {Path(report['output'], name)}")
    if scores := report.get("scores"):
        print_scores([scores], scores["variant"])
