"""The `audiosep` command, and its exit statuses."""

import io
import os
import sys
from typing import Any

import click

from audiosep import __version__
from audiosep.cli.commands import SUMMARIES, Subcommands
from audiosep.errors import AudiosepError, PresetError
from audiosep.runtime.heap import collect_seldom


class _Group(click.Group):
    def main(self, *args: Any, **kwargs: Any) -> Any:
        collect_seldom()
        return super().main(*args, **kwargs)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        listed = [click.Command(name, help=text) for name, text in SUMMARIES.items()]
        click.Group(commands=listed).format_commands(ctx, formatter)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if args[0] not in SUMMARIES and os.path.isfile(args[0]) and not ctx.resilient_parsing:  # noqa: PTH113
            ctx.fail(f"{args[0]} is a file, and a command comes first: audiosep separate FILE")
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        from audiosep.cli import terminal
        from audiosep.runtime import interrupts

        try:
            with interrupts.stopping():
                return super().invoke(ctx)
        except AudiosepError as error:
            terminal.error(error)
            ctx.exit(2 if isinstance(error, PresetError) else 1)
        except KeyboardInterrupt:
            terminal.error("interrupted.")
            ctx.exit(130)


@click.group(
    cls=_Group,
    commands=Subcommands(),
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, message="audiosep %(version)s")
def main() -> None:
    """Split a recording into its sources, on a CPU, with no model to download.

    \b
    Examples:
      audiosep separate mix.wav
      audiosep debleed host.wav guest.wav
      audiosep evaluate true-stems separated/mix
      audiosep demo
    """
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # Closed before the start, which some libraries trip over.
            setattr(sys, name, sink := open(os.devnull, "w", encoding="utf-8"))  # noqa: PTH123, SIM115
            os.set_inheritable(sink.fileno(), True)  # It has the stream's number; workers need it.
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name that the locale cannot spell is no error.
        sys.stdout.reconfigure(errors="backslashreplace")
    # BLAS would start threads on import that spin for a while, and are never used.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.pop("NUMBA_DISABLE_JIT", None)  # Meant for other code: ours runs only compiled.
