"""Options that several subcommands have."""

import math
import re
import sys
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import reduce
from pathlib import Path
from typing import Any

import click

from audiosep.cli import terminal
from audiosep.files.endings import BITS, CONTAINERS, STDOUT, bits_of, format_of
from audiosep.metrics.names import canonical
from audiosep.runtime.heap import keep_memory

Decorator = Callable[[Callable[..., None]], Callable[..., None]]

_FOR_A_FOLDER = "output", "name", "html", "save_model", "clips", "skip_existing"
_CLOCK = re.compile(r"(?:(\d+):(?=\d\d:))?(\d+):([0-5]\d(?:\.\d*)?)")
_GAIN = re.compile(r"(.+)=\s*(?:(off|mute|-inf)|([-+]?(?:\d+\.?\d*|\.\d+)))\s*(?:db)?\s*", re.I)


class Command(click.Command):
    """What every subcommand does around its work."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Warn of flags that take one value, and are given more. The last one wins."""
        with suppress(click.UsageError):  # It is raised again below.
            *_, order = self.make_parser(ctx).parse_args([*args])
            for one, count in Counter(order).items():
                single = isinstance(one, click.Option) and not (one.multiple or one.is_flag)
                if single and count > 1 and not ctx.resilient_parsing:
                    terminal.warn(
                        f"{one.opts[-1]} takes one value, and is given {count}; the last is used."
                    )
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        keep_memory()  # Only now, so that help and mistakes do not wait for it.
        return super().invoke(ctx)


class _Seconds(click.types.FloatParamType):
    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        if not (clock := _CLOCK.fullmatch(str(value))):
            return super().convert(value, param, ctx)
        hours, minutes, seconds = (float(one or 0) for one in clock.groups())
        return 3600 * hours + 60 * minutes + seconds


class Sectioned(Command):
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
    """An option for a finite number. Seconds, `SEC`, may also be written as on a clock."""

    def check(ctx: click.Context, option: click.Parameter, value: float | None) -> float | None:
        if value is not None and not math.isfinite(value):
            raise click.BadParameter(f"{value} is not a finite number.")
        if value is not None and value < least:
            raise click.BadParameter(f"{value:g} is under {least:g}.")
        return value

    kind = _Seconds() if metavar == "SEC" else click.FLOAT
    return click.option(name, type=kind, callback=check, metavar=metavar, help=help, **more)


def complete_preset(ctx: click.Context, option: click.Parameter, typed: str) -> list[str]:
    from audiosep.preset import catalogue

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


def jobs(help: str) -> Decorator:
    return click.option(
        "-j", "--jobs", default=1, type=click.IntRange(min=1), metavar="N", help=help
    )


def several(*options: Decorator) -> Decorator:
    return lambda command: reduce(lambda inner, option: option(inner), options[::-1], command)


def settle_output(output: Path, common: dict[str, Any]) -> None:
    """Check the options of `encoding` and `finishing` against each other, and fill in defaults."""
    ctx = click.get_current_context()

    def given(name: str) -> bool:
        return ctx.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE

    if to := common.get("to"):
        for name in filter(given, _FOR_A_FOLDER):
            raise click.UsageError(
                f"--{name.replace('_', '-')} is for a folder of results, and --to writes one file; "
                "leave one out."
            )
        if (own := format_of(to)) != common["format"] and given("format"):
            raise click.UsageError(f"--to {to} is written as {own}; leave out --format.")
        common["format"] = own
        if to == STDOUT and (given("as_json") or given("scheduler") or given("reference")):
            raise click.UsageError(
                "--to - fills standard output, so --json, --reference and --scheduler need a file."
            )
        if to == STDOUT and sys.stdout.isatty():
            raise click.UsageError(
                "--to - would write audio to the terminal; pipe it, or name a file."
            )
    elif output == STDOUT or (
        output.suffix[1:].lower() in BITS | CONTAINERS and not output.is_dir()
    ):
        advice = f"; for one file, give --to {output}" * ("to" in common)
        terminal.warn(f"-o names a folder, so {output} will be one{advice}.")
    if (common["format"], common["bits"]) == ("flac", "float"):
        raise click.UsageError("FLAC holds no floats; use --bits 16 or 24.")
    if common["bits"] and not BITS.get(common["format"]):
        raise click.UsageError(f"--bits is for WAV and FLAC, not for {common['format']}.")
    common["bits"] = common["bits"] or bits_of(common["format"])


def _gains(ctx: click.Context, option: click.Parameter, given: tuple[str, ...]) -> dict[str, float]:
    gains = dict[str, float]()
    for text in given:
        if not (found := _GAIN.fullmatch(text.replace("\N{MINUS SIGN}", "-"))):
            raise click.BadParameter(f"{text!r} is not like vocals=-6 or drums=off.")
        if canonical(name := found[1].strip()) in map(canonical, gains):
            raise click.BadParameter(f"'{name}' has two gains; give it one.")
        gains[name] = -math.inf if found[2] else float(found[3])
    return gains


remix = click.option(
    "--remix",
    multiple=True,
    callback=_gains,
    metavar="STEM=DB",
    help="Write their sum, with a stem at this gain, or off.",
)
finishing = several(
    path("--to", help="Write one file or video, by its ending; - to pipe."),
    number("--loudness", "LUFS", "Of each written file; peaks stay under -1 dBTP."),
    click.option("--rate", type=int, metavar="HZ", help="Of the written files."),
    flag("--mono", help="Write one channel."),
)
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
    type=click.IntRange(1, 32),  # The presets' limit, whose module is slow to import.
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
    number("--start", "SEC", "Begin here, such as at 90 or 1:30.", least=0, default=0),
    number("--duration", "SEC", "Take only this much.", least=1e-6),
    track,
)
encoding = several(
    click.option(
        "--format",
        type=click.Choice(list(BITS), False),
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
