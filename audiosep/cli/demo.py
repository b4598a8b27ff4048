"""`audiosep demo`."""

from pathlib import Path

import click

from audiosep.cli import options as opt
from audiosep.cli import terminal
from audiosep.cli.separate import summarise


@click.command(cls=opt.Command)
@opt.path(
    "-o",
    "--output",
    metavar="DIR",
    default="audiosep-demo",
    help="Where it all goes; audiosep-demo by default.",
)
@opt.quiet
def demo(output: Path, quiet: bool) -> None:
    """Synthesise a short piece, separate it, and score it.

    \b
    Example:
      audiosep demo -o demo
    """
    from audiosep.jobs.demo import write_piece
    from audiosep.jobs.separate import separate_file
    from audiosep.jobs.task import Options, Task

    mixture, reference = write_piece(output)
    if not quiet:
        terminal.say(f"Synthesised guitar, bass and flute: {mixture}")
    with (
        terminal.compile_notice(quiet=quiet),
        terminal.progress(mixture.name, quiet=quiet) as progress,
    ):
        report = separate_file(
            Task(mixture, output / mixture.stem, Options(reference=reference)), progress
        )
    if not quiet:
        summarise(report)
