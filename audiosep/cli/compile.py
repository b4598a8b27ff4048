"""`audiosep compile`."""

import time

import click

from audiosep.cli import options as opt
from audiosep.cli import terminal
from audiosep.preset import catalogue
from audiosep.preset.resolve import resolve


@click.command("compile", cls=opt.Command)
@click.argument("presets", metavar="[PRESET]...", nargs=-1, shell_complete=opt.complete_preset)
@click.option(
    "--channels",
    type=click.IntRange(1, 32),
    multiple=True,
    metavar="N",
    help="Of the recordings; 1, 2 and 4 by default. May be repeated.",
)
@opt.quiet
def compile_ahead(presets: tuple[str, ...], channels: tuple[int, ...], quiet: bool) -> None:
    """Compile the kernels now, so that no later run has to.

    It is for images and CI. Without PRESET, it takes those for everyday jobs, and also what
    debleed, align and --loudness need.

    \b
    Examples:
      audiosep compile
      audiosep compile room --channels 7
    """
    names, began = list(presets) or next(iter(catalogue.grouped().values())), time.monotonic()
    for name in names:
        resolve(name)

    from audiosep.jobs.compile import compile_presets

    with terminal.progress("compiling", quiet=quiet) as progress:
        compile_presets(names, channels or (1, 2, 4), progress, episode=not presets)
    if not quiet:
        ready = ", ".join(names + ["debleed", "align"] * (not presets))
        terminal.explain(f"Ready after {time.monotonic() - began:.0f} s: {ready}.")
