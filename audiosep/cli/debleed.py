"""`audiosep debleed`."""

from typing import Any

import click

from audiosep.cli import options as opt
from audiosep.cli import terminal, tracks
from audiosep.files.report import Report, bleed_in_words

_SECTIONS = {
    "--strength": "How to clean",
    "--start": "Input",
    "--output": "Output",
    "--to": "Finishing",
    "--force": "Running",
}


@click.command(cls=opt.Sectioned, sections=_SECTIONS)
@opt.number("--strength", "0..1", "How much bleed to take out; all by default.", least=0, default=1)
@opt.flag("--denoise", help="Also take the noise out of each track of talk.")
@opt.flag("--dereverb", help="Also take the late reverberation out of each track.")
@opt.no_align
@tracks.options(
    "cleaned",
    click.option(
        "--name", default="{track}", metavar="TEMPLATE", help="Files' names, from {track}."
    ),
    opt.flag("--html", help="Add report.html, to hear and see the tracks."),
    opt.finishing,
)
def debleed(**common: Any) -> None:
    """Take the other sources out of each close microphone.

    TRACK is a mono or stereo file of one microphone, or a folder of them. Each may have its own
    start, rate and clock. In a file given alone, or with more than two channels, each channel is
    a track; so is each audio track of a video. A folder of folders, each with several tracks,
    is a recording for each.

    \b
    Examples:
      audiosep debleed host.wav guest.wav
      audiosep debleed kit/ --strength 0.8 -o kit-cleaned
      audiosep debleed host.wav guest.wav --denoise --loudness -16 --to show.m4a
      audiosep debleed season/ -j 4
    """
    if (strength := common["strength"]) > 1:
        raise click.BadParameter(f"{strength:g} is over 1.", param_hint="'--strength'")
    from audiosep.files.naming import check_template

    check_template(common["name"], single=False, tracks=True)
    if common["html"]:
        terminal.require("matplotlib", "--html", "plot")

    from audiosep.jobs.debleed import debleed_files

    tracks.run(debleed_files, "cleaning", _summarise, **common)


def _summarise(report: Report) -> None:
    """Say how the tracks lay, how much left each, and whose it was."""
    tracks.say_alignment(report)
    rows = map(bleed_in_words, report["tracks"])
    terminal.table(("track", "bleed from", "removed"), rows, labels=2)
