"""`audiosep estimate-order`."""

from dataclasses import asdict
from pathlib import Path
from typing import Literal

import click

from audiosep import __version__
from audiosep.cli import options as opt
from audiosep.cli import terminal
from audiosep.errors import InputError
from audiosep.files.output import check_target, write_file
from audiosep.files.report import FORMAT, Report, encode
from audiosep.preset.resolve import as_toml, resolve


@click.command("estimate-order", cls=opt.Command)
@click.argument("mixture", metavar="MIX", type=Path)
@opt.sources
@opt.number(
    "--threshold",
    "PART",
    "Keep what weighs this part of the heaviest; 0.25 by default.",
    default=0.25,
)
@click.option(
    "--estimator",
    type=click.Choice(["held-out", "gamma"]),
    default="held-out",
    help="Predict bins that are left out (the default), or use Al Tmeme's Gamma process.",
)
@opt.track
@opt.flag("-q", "--quiet", help="The table without its notes.")
@opt.as_json
@opt.path("--plot", metavar="FILE.png", help="Draw the weights.")
@opt.path("--write-preset", help="Write a preset for separate -p.")
def estimate_order(
    mixture: Path,
    sources: int | None,
    threshold: float,
    estimator: Literal["held-out", "gamma"],
    track: int | None,
    quiet: bool,
    as_json: bool,
    plot: Path | None,
    write_preset: Path | None,
) -> None:
    """Estimate the sources, the NMF2D order and a window.

    \b
    Examples:
      audiosep estimate-order mix.wav
      audiosep estimate-order duet.wav -n 2 --write-preset duet.toml
    """
    if plot:
        terminal.require("matplotlib", "--plot", "plot")
    check_target(plot, mixture)
    check_target(write_preset, mixture)

    from audiosep.api import order
    from audiosep.files.decode import Excerpt, read_audio

    audio, rate, warnings = read_audio(mixture, Excerpt(track=track))
    for warning in warnings:
        terminal.warn(f"{mixture}: {warning}")
    try:
        with terminal.compile_notice(quiet=quiet):
            found = order.estimate_order(
                audio, rate, sources=sources, threshold=threshold, estimator=estimator
            )
    except InputError as error:
        raise InputError(f"{mixture}: {error}") from None
    report = {"format": FORMAT, "version": __version__, "input": str(mixture), **asdict(found)}
    if as_json:
        terminal.emit(encode(report))
    else:
        _explain(report, quiet)
    if plot:
        from audiosep.files import plots

        write_file(plot, plots.weights(found.evidence["weights"], threshold))
    if write_preset:
        write_file(write_preset, as_toml(resolve(found.preset).preset).encode())


def _explain(report: Report, quiet: bool) -> None:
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
    if quiet:
        return
    terminal.say("")
    terminal.say(f"Components are of the whole mixture, on the {evidence['axis']} axis.")
    for note in report["notes"]:
        terminal.explain(note)
