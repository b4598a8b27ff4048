"""`audiosep train-bases`."""

from pathlib import Path

import click

from audiosep.cli import terminal
from audiosep.recipe.resolve import parse_override


@click.command("train-bases")
@click.argument("audio", nargs=-1, required=True, type=Path)
@click.option("-o", "--output", required=True, type=Path, metavar="NAME.npz", help="The bases.")
@click.option(
    "-p",
    "--preset",
    default="supervised",
    show_default=True,
    metavar="NAME|FILE",
    help="A preset with a train table.",
)
@click.option(
    "--set", "settings", multiple=True, metavar="KEY=VALUE", help="Change one of its train keys."
)
@click.option("--name", metavar="NAME", help="The stem's name; by default the output file's.")
def train_bases(
    audio: tuple[Path, ...], output: Path, preset: str, settings: tuple[str, ...], name: str | None
) -> None:
    """Learn a source from files or folders in which it sounds alone.

    \b
    Examples:
      audiosep train-bases recordings/host -o host.npz
      audiosep train-bases oboe.flac -o oboe.npz --set train.method=factorise
      audiosep separate show.wav --bases host.npz --bases guest.npz
    """
    from audiosep.jobs.train import train_files

    overrides = dict(map(parse_override, settings))
    with terminal.progress("training") as progress:
        bases = train_files(audio, output, name or output.stem, preset, overrides, progress)
    terminal.say(f"{len(bases.spectra)} bases of '{bases.name}', at {bases.rate:g} Hz: {output}")
