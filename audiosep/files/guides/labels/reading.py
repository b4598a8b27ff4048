"""What the readers of labels share. Each has `fits(text)` and `read(text, path, recording)`."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from audiosep.errors import InputError
from audiosep.guides.labels import Label

_TIME = re.compile(r"([+-]?)(?:(?:(\d+):)?(\d+):)?((?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?0?\d\d?)?) ?s?")
_GROUPED = re.compile(r"\d{1,3}([ '\u2019]\d{3})+([.,]\d*)?")
_MILLIONS = re.compile(r"\d{1,3}([.,])\d{3}(\1\d{3})+")
_LONGEST_TIME = 60
_MOST_LINES = 500_000


class Reading(NamedTuple):
    labels: list[tuple[str, Label]]
    """Each with the name of its recording, if the file gives that."""
    warnings: Sequence[str] = ()
    unitless: bool = False
    """Whether neither the format nor the file says that the times are seconds."""


def lines(text: str, path: Path, *, empty: bool = False) -> Iterator[tuple[str, str]]:
    """Where each line is, and its text. A row of empty cells counts as `empty`."""
    if text.count("\n") > _MOST_LINES:
        raise InputError(f"{path}: it has over {_MOST_LINES:,} lines; keep only this recording's.")
    for k, line in enumerate(text.split("\n")):
        if empty or line.strip(' \t\xa0,;"'):
            yield f"{path}, line {k + 1}", line


def seconds(cell: str) -> float | None:
    """With a decimal point or comma, and any hours and minutes in front."""
    if len(cell := cell.strip()) > _LONGEST_TIME:
        return None
    cell = unicodedata.normalize("NFKC", cell).lower().replace("\u2212", "-")
    if _GROUPED.fullmatch(cell):
        cell = re.sub(r"[^\d.,]", "", cell)
    cell = cell.replace(grouping(cell), "")
    if not (found := _TIME.fullmatch(cell.replace(",", "."))):
        return None
    hours, minutes, rest = (float(part or 0) for part in found.groups()[1:])
    return (3600 * hours + 60 * minutes + rest) * (-1 if found[1] == "-" else 1)


def grouping(cell: str) -> str:
    """The point or comma that can only group thousands in `cell`, if any."""
    if "," in cell and "." in cell:
        return min(",.", key=cell.index)
    return found[1] if (found := _MILLIONS.fullmatch(cell)) else ""


def either(where: object, what: str, one: str, other: str, advice: str) -> InputError:
    """For what can be read in two ways."""
    return InputError(f"{where}: {what} may be {one}, or {other}; {advice}.")


def number(cell: str, where: str, what: str) -> float:
    if (value := seconds(cell)) is None:
        raise InputError(f"{where}: the {what} is {cell[:30]!r}; give a number, such as 12.5.")
    return value
