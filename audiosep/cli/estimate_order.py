"""`audiosep estimate-order`."""

from dataclasses import asdict
from pathlib import Path

import click

from audiosep import __version__
from audiosep.cli import terminal
from audiosep.errors import InputError
from audiosep.files.output import write_file
from audiosep.files.report import FORMAT, Report, encode
from audiosep.recipe.resolve import as_toml, resolve
from audiosep.recipe.schema.base import MAX_SOURCES


@click.command("estimate-order")
@click.argument("mixture", metavar="MIX", type=Path)
@click.option(
    "-n",
    "--sources",
    type=click.IntRange(1, MAX_SOURCES),
    metavar="N",
    help="Number of sources, if you know it.",
)
@click.option(
    "--threshold",
    type=float,
    default=0.25,
    show_default=True,
    metavar="PART",
    help="Keep what weighs this part of the heaviest.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON, and nothing else.")
@click.option("--plot", type=Path, metavar="FILE.png", help="Draw the weights.")
@click.option("--write-preset", type=Path, metavar="FILE", help="Write a preset for separate -p.")
def estimate_order(
    mixture: Path,
    sources: int | None,
    threshold: float,
    as_json: bool,
    plot: Path | None,
    write_preset: Path | None,
) -> None:
    """Estimate the sources, NMF2D components and shifts, and a window.

    \b
    Examples:
      audiosep estimate-order mix.wav
      audiosep estimate-order duet.wav -n 2 --write-preset duet.toml
    """
    if plot:
        terminal.require_plots("--plot")
    if mixture.resolve() in [path.resolve() for path in (plot, write_preset) if path]:
        raise click.UsageError(f"{mixture} is the input; write to another file.")

    from audiosep.api import order
    from audiosep.files.audio import read_audio

    audio, rate = read_audio(mixture)
    try:
        found = order.estimate_order(audio, rate, sources=sources, threshold=threshold)
    except InputError as error:
        raise InputError(f"{mixture}: {error}") from None
    report = {"format": FORMAT, "version": __version__, "input": str(mixture), **asdict(found)}
    if as_json:
        click.echo(encode(report), nl=False)
    else:
        _explain(report)
    if plot:
        from audiosep.files import plots

        write_file(plot, plots.weights(found.evidence["weights"], threshold))
    if write_preset:
        write_file(write_preset, as_toml(resolve(found.preset).recipe).encode())


def _explain(report: Report) -> None:
    evidence = report["evidence"]
    cue = evidence["sources"]
    why = cue["reason"]
    for key, unit in (("pan_degrees", "degrees"), ("delays_ms", "ms")):
        if key in cue:
            why += f"; {cue['counted']} found, at {', '.join(f'{x:g}' for x in cue[key])} {unit}"
    rows = [["sources", str(report["sources"] or "unknown"), why]]
    for name, weights in evidence["weights"].items():
        shares = " ".join(f"{100 * weight:.0f}" for weight in weights)
        rows.append([name, str(report[name]), f"weights in %: {shares}"])
    spreads = ", ".join(f"{one['spread']:.3f} at {one['ms']}" for one in evidence["windows"])
    rows.append(["window", f"{report['window_ms']} ms", f"least spread of: {spreads}"])
    terminal.table(["", "estimate", "evidence"], rows, labels=3)
    terminal.say("")
    terminal.say(f"Components are of the whole mixture, on the {evidence['axis']} axis.")
    for note in report["notes"]:
        terminal.say(note)
