"""The `audiosep` command, and its exit statuses."""

import io
import os
import sys
from pathlib import Path
from typing import Any

import click

from audiosep import __version__
from audiosep.cli import terminal
from audiosep.cli.align import align
from audiosep.cli.compare import compare
from audiosep.cli.compile import compile_ahead
from audiosep.cli.debleed import debleed
from audiosep.cli.demo import demo
from audiosep.cli.estimate_order import estimate_order
from audiosep.cli.evaluate import evaluate
from audiosep.cli.presets import presets
from audiosep.cli.separate import separate
from audiosep.cli.train_bases import train_bases
from audiosep.errors import AudiosepError, PresetError
from audiosep.runtime import interrupts
from audiosep.runtime.heap import keep_memory


class _Group(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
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
    commands=[
        separate,
        debleed,
        align,
        train_bases,
        evaluate,
        compare,
        estimate_order,
        presets,
        demo,
        compile_ahead,
    ],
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
            setattr(sys, name, sink := Path(os.devnull).open("w", encoding="utf-8"))  # noqa: SIM115
            os.set_inheritable(sink.fileno(), True)  # It has the stream's number; workers need it.
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name that the locale cannot spell is no error.
        sys.stdout.reconfigure(errors="backslashreplace")
    # BLAS would start threads on import that spin for a while, and are never used.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.pop("NUMBA_DISABLE_JIT", None)  # Meant for other code: ours runs only compiled.
    keep_memory()
