"""`audiosep presets`."""

from itertools import takewhile

import click

from audiosep.cli import options as opt
from audiosep.cli import terminal
from audiosep.cli.options import complete_preset, flag
from audiosep.preset import catalogue
from audiosep.preset.resolve import as_toml, resolve


@click.command(cls=opt.Command)
@click.argument("name", required=False, shell_complete=complete_preset)
@flag("-q", "--quiet", help="Only the names, or only the settings.")
def presets(name: str | None, quiet: bool) -> None:
    """List the presets, or print one in full as TOML.

    NAME may also be a file of your own, which is then checked.

    \b
    Examples:
      audiosep presets
      audiosep presets room > my-room.toml
    """
    if name is None and quiet:
        terminal.emit("".join(f"{one}\n" for one in catalogue.names()))
        return
    if name is None:
        for k, (heading, names) in enumerate(catalogue.grouped().items()):
            terminal.emit("\n" * bool(k) + f"{heading}\n")
            for one in names:
                terminal.explain(f"  {one:21}{resolve(one).preset.description}")
        return
    preset = resolve(name).preset
    lines = catalogue.text(catalogue.locate(name)).splitlines(keepends=True)
    comment = "".join(takewhile(lambda line: line.startswith("#"), lines))
    terminal.emit((comment * (not quiet) + as_toml(preset)).encode())
