"""Options that several subcommands have."""

import math
from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import Any

import click

from audiosep.preset import catalogue
from audiosep.preset.schema.base import MAX_SOURCES

Decorator = Callable[[Callable[..., None]], Callable[..., None]]

_BITS = {"wav": "float", "flac": "24", "mp3": None, "opus": None}
"""Each format's default."""


class Sectioned(click.Command):
    """A command whose help lists its options under headings, each given with its first option."""

    def __init__(self, *args: Any, sections: dict[str, str], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.sections = sections

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        listed: dict[str, list[tuple[str, str]]] = {}
        heading = "Options"
        for option in self.get_params(ctx):
            heading = self.sections.get(option.opts[-1], heading)
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx)):
                listed.setdefault(heading, []).append(record)
        width = max(len(usage) for records in listed.values() for usage, _ in records)
        for heading, records in listed.items():
            with formatter.section(heading):
                formatter.write_dl([(usage.ljust(width), text) for usage, text in records])


def flag(*names: str, help: str) -> Decorator:
    return click.option(*names, is_flag=True, help=help)


def path(*names: str, metavar: str = "FILE", help: str, **more: Any) -> Decorator:
    return click.option(
        *names, type=click.Path(readable=False, path_type=Path), metavar=metavar, help=help, **more
    )


def guide(name: str, **more: Any) -> Decorator:
    """A path that reaches the command under its own name in `guides`."""

    def gather(ctx: click.Context, option: click.Parameter, value: object) -> None:
        ctx.params.setdefault("guides", {})[option.name] = value

    return path(name, callback=gather, expose_value=False, **more)


def number(name: str, metavar: str, help: str, least: float = -math.inf, **more: Any) -> Decorator:
    """An option for a finite number."""

    def check(ctx: click.Context, option: click.Parameter, value: float | None) -> float | None:
        if value is not None and not math.isfinite(value):
            raise click.BadParameter(f"{value} is not a finite number.")
        if value is not None and value < least:
            raise click.BadParameter(f"{value:g} is under {least:g}.")
        return value

    return click.option(name, type=float, callback=check, metavar=metavar, help=help, **more)


def complete_preset(ctx: click.Context, option: click.Parameter, typed: str) -> list[str]:
    files = [str(file) for file in Path().glob("*.toml")]
    return [name for name in catalogue.names() + files if name.startswith(typed)]


def preset(default: str) -> Decorator:
    return click.option(
        "-p",
        "--preset",
        default=default,
        metavar="NAME|FILE",
        shell_complete=complete_preset,
        help=f"A preset, or a TOML file; {default} by default.",
    )


def several(*options: Decorator) -> Decorator:
    return lambda command: reduce(lambda inner, option: option(inner), options[::-1], command)


def settle_bits(common: dict[str, Any]) -> None:
    """Check the options of `encoding` against each other, and fill in the default."""
    if (common["format"], common["bits"]) == ("flac", "float"):
        raise click.UsageError("FLAC holds no floats; use --bits 16 or 24.")
    if common["bits"] and not _BITS[common["format"]]:
        raise click.UsageError(f"--bits is for WAV and FLAC, not for {common['format']}.")
    common["bits"] = common["bits"] or _BITS[common["format"]]


settings = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    help="Change a key of the preset. May be repeated.",
)
sources = click.option(
    "-n",
    "--sources",
    type=click.IntRange(1, MAX_SOURCES),
    metavar="N",
    help="Number of sources, if known.",
)
track = click.option(
    "--track",
    type=click.IntRange(min=1),
    metavar="N",
    help="Which of a file's audio tracks, from 1.",
)
no_align = click.option("--no-align", is_flag=True, help="Take the files to be in step already.")
quiet = flag("-q", "--quiet", help="No progress bar or summary.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, and nothing else.")
excerpt = several(
    number("--start", "SEC", "Begin here.", least=0, default=0),
    number("--duration", "SEC", "Take only this much.", least=1e-6),
    track,
)
encoding = several(
    click.option(
        "--format",
        type=click.Choice(list(_BITS), False),
        default="wav",
        metavar="FORMAT",
        help="wav (the default), flac, mp3 or opus.",
    ),
    click.option(
        "--bits",
        type=click.Choice(["16", "24", "float"]),
        help="By default float for WAV, 24 for FLAC.",
    ),
)
