"""The `audiosep` command, and its exit statuses."""

import io
import os
import sys
from typing import Any

import click

from audiosep import __version__
from audiosep.cli.commands import SUMMARIES, Subcommands
from audiosep.errors import AudiosepError, PresetError


class _Group(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        listed = [click.Command(name, help=text) for name, text in SUMMARIES.items()]
        click.Group(commands=listed).format_commands(ctx, formatter)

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

    from audiosep.runtime.heap import keep_memory

    keep_memory()
