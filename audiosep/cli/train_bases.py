"""`audiosep train-bases`."""

from pathlib import Path

import click

from audiosep.cli import options as opt
from audiosep.cli import terminal
from audiosep.preset.resolve import parse_override


@click.command("train-bases", cls=opt.Command)
@click.argument("audio", nargs=-1, required=True, type=Path)
@opt.path("-o", "--output", metavar="NAME.npz", required=True, help="Where the bases go.")
@opt.preset("supervised")
@opt.settings
@click.option("--name", metavar="NAME", help="The stem's name; by default the output file's.")
@click.option(
    "--seed", default=0, type=click.IntRange(min=0), metavar="N", help="Seed of the draw of frames."
)
@opt.track
@opt.quiet
def train_bases(
    audio: tuple[Path, ...],
    output: Path,
    preset: str,
    settings: tuple[str, ...],
    name: str | None,
    seed: int,
    track: int | None,
    quiet: bool,
) -> None:
    """Learn a source from audio in which it sounds alone.

    AUDIO is a file or a folder. Of a data set, only the source with the stem's name is taken.

    \b
    Examples:
      audiosep train-bases recordings/host -o host.npz
      audiosep train-bases oboe.flac -o oboe.npz --set train.method=factorise
      audiosep separate show.wav --bases host.npz --bases guest.npz
    """
    from audiosep.jobs.train import Training, find_source, train_files

    training = Training(
        name or output.stem, preset, dict(map(parse_override, settings)), track, seed
    )
    found = {}
    for path in audio:
        found[path], sentence = find_source(path, training.name)
        if sentence and not quiet:
            terminal.explain(sentence)
    with (
        terminal.compile_notice(quiet=quiet),
        terminal.progress("training", quiet=quiet) as progress,
    ):
        bases, warnings = train_files(found, output, training, progress)
    for warning in warnings:
        terminal.warn(warning)
    if not quiet:
        terminal.say(
            f"{len(bases.spectra)} bases of '{bases.name}', at {bases.rate:g} Hz: {output}"
        )
