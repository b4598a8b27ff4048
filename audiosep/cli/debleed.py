"""`audiosep debleed`."""

from functools import partial
from typing import Any

import click

from audiosep.cli import options as opt
from audiosep.cli import terminal, tracks
from audiosep.files.report import Report

_NAMED = 3
"""Sources of a track's bleed that the summary names."""


@click.command()
@opt.number("--strength", "0..1", "How much bleed to take out; all by default.", least=0, default=1)
@opt.no_align
@tracks.options("cleaned")
def debleed(strength: float, **common: Any) -> None:
    """Take the other sources out of each close microphone.

    TRACK is a mono or stereo file of one microphone, or a folder of them. Each may have its own
    start, rate and clock. In a file given alone, or with more than two channels, each channel is
    a track; so is each audio track of a video.

    \b
    Examples:
      audiosep debleed host.wav guest.wav
      audiosep debleed kit/ --strength 0.8 -o kit-cleaned
    """
    if strength > 1:
        raise click.BadParameter(f"{strength:g} is over 1.", param_hint="'--strength'")

    from audiosep.jobs.debleed import debleed_files

    tracks.run(partial(debleed_files, strength), "cleaning", _summarise, **common)


def _summarise(report: Report) -> None:
    """Say how the tracks lay, how much left each, and whose it was."""
    tracks.say_alignment(report)
    rows = [
        (
            track["name"],
            ", ".join(f"{n} {share:.0%}" for n, share in [*track["sources"].items()][:_NAMED]),
            "nothing" if track["removed_db"] is None else f"{track['removed_db']:.1f} dB",
        )
        for track in report["tracks"]
    ]
    terminal.table(("track", "bleed from", "removed"), rows, labels=2)
