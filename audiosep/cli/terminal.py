"""What the subcommands print. Results go to stdout; everything else goes to stderr."""

import os
import shutil
import sys
import textwrap
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from importlib.util import find_spec
from typing import TextIO

import click

from audiosep.errors import OutputError
from audiosep.files.text import plain


def emit(text: str | bytes, err: bool = False) -> None:
    """Write `text` as it is, above any progress bar. A reader that has gone away stops nothing."""
    bars = sys.modules.get("tqdm")
    try:
        with (
            bars.tqdm.external_write_mode() if bars and _is_terminal(sys.stderr) else nullcontext()
        ):
            click.echo(text, err=err, nl=False)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), (sys.stderr if err else sys.stdout).fileno())
        if not (err or isinstance(error, BrokenPipeError)):
            raise OutputError(f"cannot write to standard output ({error.strerror}).") from None


def _is_terminal(stream: TextIO | None) -> bool:
    """A stream that was closed before the start is `None`."""
    return stream is not None and stream.isatty()


def _echo(line: str, err: bool = False) -> None:
    emit(f"{line}\n", err)


def say(text: object) -> None:
    _echo(plain(text))


def explain(text: object) -> None:
    """Say a sentence, which a terminal breaks between words."""
    _echo(_wrapped(plain(text), sys.stdout))


def warn(text: object) -> None:
    _complain("warning:", "yellow", text)


def error(text: object) -> None:
    _complain("error:", "red", text)


def _complain(label: str, colour: str, text: object) -> None:
    lines = _wrapped(f"{label} {plain(text)}", sys.stderr)
    _echo(click.style(label, fg=colour) + lines.removeprefix(label), err=True)


def _wrapped(text: str, stream: TextIO) -> str:
    """In a pipe, one message stays one line."""
    if not _is_terminal(stream):
        return text
    width = shutil.get_terminal_size().columns
    return textwrap.fill(
        text, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )


@cache
def say_compiling() -> None:
    """Said once, however many kernels follow."""
    _echo("Compiling kernels for this processor; each is compiled only once.", err=True)


def require(module: str, flag: str, extra: str) -> None:
    if not find_spec(module):
        raise click.UsageError(f"{flag} needs the {extra} extra; install it: pip install {module}")


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], *, labels: int) -> None:
    """Print a table whose first `labels` columns are text, and whose others are figures."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for k, heading in enumerate(headings):
        figure = k >= labels
        grid.add_column(
            heading, justify="right" if figure else "left", overflow="fold", no_wrap=figure
        )
    for row in rows:
        grid.add_row(*(Text(plain(cell)) for cell in row))
    console = Console(width=None if _is_terminal(sys.stdout) else 1000)
    with console.capture() as drawn:
        console.print(grid)
    emit("".join(f"{line.rstrip()}\n" for line in drawn.get().splitlines()))


def compile_notice(*, quiet: bool = False) -> AbstractContextManager[None]:
    """Within this, the first kernel that has to be compiled is announced."""
    from audiosep.runtime.jit import on_compile

    return nullcontext() if quiet else on_compile(say_compiling)


class _Pace:
    """The time left, at the speed since the first step: reading and surveying come only once."""

    _LEAST_SECONDS, _LEAST_PART = 5, 0.005

    def __init__(self) -> None:
        self._first: tuple[float, float] | None = None

    def left(self, fraction: float, now: float) -> float | None:
        """`None` until it can be told, which is never in a short run."""
        self._first = self._first or (fraction, now)
        done, spent = fraction - self._first[0], now - self._first[1]
        if spent < self._LEAST_SECONDS or done < self._LEAST_PART:
            return None
        return max(1 - fraction, 0) * spent / done


@contextmanager
def progress(label: str, *, quiet: bool = False) -> Iterator[Callable[[float, str], None] | None]:
    """A callback that draws a bar, or `None` when stderr is not a terminal."""
    if quiet or not _is_terminal(sys.stderr):
        yield None
        return
    from tqdm import tqdm

    pace = _Pace()
    layout = "{desc} {percentage:3.0f}% |{bar}| {elapsed}{postfix}"
    with tqdm(
        total=1, desc=plain(label), bar_format=layout, miniters=0, leave=False, postfix="starting"
    ) as bar:

        def draw(fraction: float, step: str) -> None:
            left = pace.left(fraction, time.monotonic())
            ahead = "" if left is None else f"{tqdm.format_interval(left)} left, "
            bar.set_postfix_str(ahead + plain(step), refresh=False)
            bar.update(min(fraction, 1) - bar.n)

        yield draw
