"""`audiosep align`."""

from functools import partial
from typing import Any

import click

from audiosep.cli import options as opt
from audiosep.cli import tracks


@click.command(cls=opt.Command)
@tracks.options("aligned")
def align(**common: Any) -> None:
    """Put recordings from several devices in step.

    TRACK is a file of one device, or a folder of them. Each may have its own start, rate and
    clock, which are found from the sound. All are written at the first one's rate and on its
    clock, from the earliest start to the latest end.

    \b
    Examples:
      audiosep align host.wav guest.m4a
      audiosep align phones/ -o in-step --format flac
    """
    from audiosep.jobs.align import align_files

    tracks.run(align_files, "aligning", partial(tracks.say_alignment, always=True), **common)
