"""`audiosep presets`."""

from itertools import takewhile

import click

from audiosep.cli import terminal
from audiosep.cli.options import complete_preset
from audiosep.recipe import catalogue
from audiosep.recipe.resolve import as_toml, resolve


@click.command()
@click.argument("name", required=False, shell_complete=complete_preset)
def presets(name: str | None) -> None:
    """List the presets, or print one in full as TOML.

    NAME may also be a file of your own, which is then checked.

    \b
    Examples:
      audiosep presets
      audiosep presets room > my-room.toml
    """
    if name is None:
        rows = [(one, resolve(one).recipe.description) for one in catalogue.names()]
        terminal.table(["preset", "what it is for"], rows, labels=2)
        return
    recipe = resolve(name).recipe
    lines = catalogue.text(catalogue.locate(name)).splitlines(keepends=True)
    comment = "".join(takewhile(lambda line: line.startswith("#"), lines))
    terminal.emit((comment + as_toml(recipe)).encode())
