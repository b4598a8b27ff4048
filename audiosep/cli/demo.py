"""`audiosep demo`."""

from pathlib import Path

import click

from audiosep.cli import terminal
from audiosep.cli.separate import summarise


@click.command()
@click.option(
    "-o",
    "--output",
    default="audiosep-demo",
    show_default=True,
    type=Path,
    metavar="DIR",
    help="Where the piece, its true stems and the separated ones go.",
)
def demo(output: Path) -> None:
    """Synthesise a short piece, separate it blindly, and score the result.

    \b
    Example:
      audiosep demo -o demo
    """
    from audiosep.jobs.piece import write_piece
    from audiosep.jobs.separate import Options, separate_file

    mixture, reference = write_piece(output)
    terminal.say(f"Synthesised guitar, bass and flute: {mixture}")
    with terminal.progress(mixture.name) as progress:
        report = separate_file(mixture, Options(output, reference=reference), progress)
    summarise(report)
