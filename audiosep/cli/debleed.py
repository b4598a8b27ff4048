"""`audiosep debleed`."""

from pathlib import Path
from typing import Any

import click

from audiosep.cli import options as opt
from audiosep.cli import terminal
from audiosep.errors import InputError
from audiosep.files.inputs import find_audio, passed_over
from audiosep.files.report import NAME, Report, encode
from audiosep.jobs.batch import plan_together
from audiosep.jobs.task import Options

_NAMED = 3
"""Sources of a track's bleed that the summary names."""


@click.command()
@click.argument("tracks", metavar="TRACK...", nargs=-1, required=True, type=Path)
@opt.number("--strength", "0..1", "How much bleed to take out; all by default.", least=0, default=1)
@opt.excerpt
@opt.path(
    "-o", "--output", metavar="DIR", default="cleaned", help="Where tracks go; cleaned by default."
)
@opt.encoding
@opt.flag("--force", help="Replace edited tracks, or another recording's.")
@opt.as_json
@opt.quiet
def debleed(
    tracks: tuple[Path, ...],
    strength: float,
    output: Path,
    as_json: bool,
    quiet: bool,
    **common: Any,
) -> None:
    """Take the other sources out of each close microphone.

    TRACK is a mono or stereo file of one microphone, or a folder of them. All begin together. In
    a file given alone, or with more than two channels, each channel is a track.

    \b
    Examples:
      audiosep debleed host.wav guest.wav
      audiosep debleed kit/ --strength 0.8 -o kit-cleaned
    """
    if strength > 1:
        raise click.BadParameter(f"{strength:g} is over 1.", param_hint="'--strength'")
    opt.settle_bits(common)
    found = [find_audio(path) for path in tracks]
    for sentence in () if quiet else passed_over(found):
        terminal.warn(sentence)
    files = [file for one in found for file in one.files]
    task = plan_together(files, output, Options(**common))._replace(folder=output)

    from audiosep.jobs.debleed import debleed_files

    with (
        terminal.compile_notice(quiet=quiet),
        terminal.progress("cleaning", quiet=quiet) as progress,
    ):
        try:
            report = debleed_files(task, strength, progress)
        except MemoryError:
            raise InputError(f"{task.path}: the memory ran out; use fewer tracks.") from None
    for warning in report["warnings"]:
        terminal.warn(warning)
    if as_json:
        terminal.emit(encode(report))
    elif not quiet:
        _summarise(report)


def _summarise(report: Report) -> None:
    """Say how much left each track, whose it was, and where the files are."""
    rows = [
        (
            track["name"],
            ", ".join(f"{n} {share:.0%}" for n, share in [*track["sources"].items()][:_NAMED]),
            "nothing" if track["removed_db"] is None else f"{track['removed_db']:.1f} dB",
        )
        for track in report["tracks"]
    ]
    terminal.table(("track", "bleed from", "removed"), rows, labels=2)
    terminal.say(f"{len(rows)} tracks in {report['timings']['total']:.1f} s:")
    for file in [*report["files"], NAME]:
        terminal.say(f"  {Path(report['output'], file)}")
