"""Labels as Audacity exports them, or as a table from a spreadsheet, an editor or a transcriber."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from audiosep.errors import InputError
from audiosep.files.guides.labels.columns import Columns, Row, cell, guess, headings, is_timed
from audiosep.files.guides.labels.reading import Reading, lines, number, seconds
from audiosep.files.guides.labels.speakers import from_text
from audiosep.guides.labels import Label

_TOTAL = re.compile(
    r"(grand |sub-? ?)?(totals?|sum|summe|gesamt)( \w+| \(.*\))? ?:?", re.IGNORECASE
)
_HEAD = 200
"""Lines within which the table begins, and a quoted cell ends."""

Rows = Sequence[tuple[str, Row]]
"""Where each row is, and its cells."""


def read(text: str, path: Path, recording: Sequence[str]) -> Reading:
    if not (written := list(lines(text, path))):
        return Reading([])
    head = [line for _, line in written[:_HEAD]]
    mark = max("\t;|, ", key=lambda mark: sum(is_timed(_split(line, mark)) for line in head))
    if not any(is_timed(_split(line, mark)) for line in head):
        raise InputError(
            f"{written[len(head) - 1][0]}: give a name, a start and an end in seconds."
        )
    rows = [(where, _split(line, mark)) for where, line in _records(written, mark)]
    cells = [row for _, row in rows]
    first = next((k for k, row in enumerate(cells) if is_timed(row)), 0)
    for k in reversed(range(first)):
        if headings(cells[k], []) and (columns := headings(cells[k], cells[k + 1 :])):
            return from_rows(rows[k + 1 :], columns, path)
    # Above the table there may be a title, but a row with a time in it is a label gone wrong.
    top = next((k for k, row in enumerate(cells) if any(seconds(c) is not None for c in row)), 0)
    return from_rows(rows[top:], guess(cells[first:], recording, tabs=mark == "\t"), path)


def from_rows(rows: Rows, columns: Columns, path: Path, *, bare: bool = True) -> Reading:
    """`bare` is as for `speakers.from_text`."""
    found, clocks = list[tuple[str, Label]](), False
    for where, row in rows:
        if cell(row, 0) == "\\" and found:
            found[-1] = found[-1][0], _narrowed(found[-1][1], row, where)
        elif not _is_aside(row, columns):
            # A spreadsheet may name the recording only where it changes.
            recording = cell(row, columns.recording) or (found[-1][0] if found else "")
            found.append((recording, _label(row, columns, where)))
            clocks |= ":" in cell(row, columns.start)
    reading = from_text(found, path, bare=bare) if columns.spoken and found else Reading(found)
    return reading._replace(unitless=not (clocks or any(columns.units)))


def _is_aside(row: Row, columns: Columns) -> bool:
    """A comment, a total, or the headings again."""
    first = next(filter(None, row), "")
    if any(_TOTAL.fullmatch(one) for one in (first, cell(row, columns.name))):
        return True
    if seconds(cell(row, columns.start)) is not None:
        return False
    comment = first.startswith("#") and seconds(cell(row, columns.end)) is None  # Not #VALUE!.
    return not first or comment or bool(headings(row, []))


def _split(line: str, mark: str) -> list[str]:
    if mark == " ":
        ahead = seconds(line.split()[0]) is not None if line.split() else True
        return (line.split(None, 2) if ahead else line.rsplit(None, 2)) or [""]
    try:
        return [c.strip() for c in next(csv.reader([line], delimiter=mark, skipinitialspace=True))]
    except csv.Error:
        return [line]


def _records(written: list[tuple[str, str]], mark: str) -> Iterator[tuple[str, str]]:
    """Lines, joined where a quoted cell runs on. A stray quote swallows no row that has times."""
    opening, k = re.compile(rf'(?:^|{re.escape(mark)}) ?"(?:[^"]|"")*+$'), 0
    while k < len(written):
        (where, line), last = written[k], k
        if line.count('"') % 2 and opening.search(line):
            for ahead, (_, more) in enumerate(written[k + 1 : k + _HEAD], k + 1):
                if is_timed(_split(more.partition('"')[0], mark)):
                    break
                if '"' in more.replace('""', ""):
                    last = ahead
                    if more.count('"') % 2:
                        break
        yield where, " ".join(one for _, one in written[k : last + 1])
        k = last + 1


def _label(row: Row, columns: Columns, where: str) -> Label:
    """A marker has no end. A clock's time is in seconds, whatever its heading says."""

    def time(place: int, unit: float | None, what: str) -> float:
        text = cell(row, place)
        return number(text, where, what) * (1 if ":" in text else unit or 1)

    start = end = time(columns.start, columns.units[0], "start")
    if cell(row, columns.end) or len(row) <= columns.end:
        end = time(columns.end, columns.units[1], "duration" if columns.lasting else "end")
        end += start * columns.lasting
    return Label(cell(row, columns.name), start, end).checked(where)


def _narrowed(label: Label, row: Row, where: str) -> Label:
    """Audacity's line of frequencies, where -1 stands for no limit."""
    low, high = (number(cell(row, k), where, "frequency") for k in (1, 2))
    if low == high:
        return label
    return label._replace(low_hz=low, high_hz=high if high >= 0 else math.inf).checked(where)
