"""Labels as Audacity exports them, or as a table from a spreadsheet, an editor or a transcriber."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from audiosep.errors import InputError
from audiosep.files.guides.labels.columns import Columns, Row, cell, guess, headings, is_timed
from audiosep.files.guides.labels.reading import Reading, either, lines, number, seconds
from audiosep.files.guides.labels.speakers import from_text
from audiosep.files.guides.labels.times import thousands
from audiosep.guides.labels import Label

_TOTAL = re.compile(
    r"(grand |sub-? ?)?(totals?|sum|summe|gesamt)(?: (?P<of>\w+)| \(.*\))? ?:?", re.IGNORECASE
)
_HEAD = 200
"""Lines within which the table begins, and a quoted cell ends."""
_MOST_SUMMED = 10_000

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
            if mark == ",":
                _check_commas(rows[k + 1 :], columns, len(cells[k]))
            return from_rows(rows[k + 1 :], columns, path)
    # Above the table there may be a title, but a row with a time in it is a label gone wrong.
    top = next((k for k, row in enumerate(cells) if any(seconds(c) is not None for c in row)), 0)
    return from_rows(rows[top:], guess(cells[first:], recording, path, tabs=mark == "\t"), path)


def from_rows(rows: Rows, columns: Columns, path: Path, *, bare: bool = True) -> Reading:
    """`bare` is as for `speakers.from_text`."""
    found, clocks = list[tuple[str, Label]](), False
    rows = [(where, row) for where, row in rows if not _is_aside(row, columns)]
    times = [(w, cell(r, columns.start), cell(r, columns.end)) for w, r in rows if r[:1] != ["\\"]]
    mark = thousands(times, columns.units[0])
    for where, row in rows:
        if cell(row, 0) == "\\" and found:
            found[-1] = found[-1][0], _narrowed(found[-1][1], row, where)
        elif not _is_total(row, columns, mark, found, where, last=row is rows[-1][1]):
            # A spreadsheet may name the recording only where it changes.
            recording = cell(row, columns.recording) or (found[-1][0] if found else "")
            found.append((recording, _label(row, columns, mark, where).checked(where)))
            clocks |= ":" in cell(row, columns.start)
    reading = from_text(found, path, bare=bare) if columns.spoken and found else Reading(found)
    return reading._replace(unitless=not (clocks or any(unit.sizes for unit in columns.units)))


def _check_commas(rows: Rows, columns: Columns, width: int) -> None:
    """A comma in a number that has no quotes makes two cells of it."""
    after = max(columns.start, columns.end) + 1
    for where, row in rows:
        if any(row[width:]) and cell(row, after).isdigit() and cell(row, after - 1).isdigit():
            what, advice = (
                f"{row[after - 1]},{row[after]}",
                "quote it, or give each column a heading",
            )
            raise either(where, what, "one number", "two cells", advice)


def _is_aside(row: Row, columns: Columns) -> bool:
    """A comment, or the headings again."""
    first = next(filter(None, row), "")
    if seconds(cell(row, columns.start)) is not None:
        return False
    comment = first.startswith("#") and seconds(cell(row, columns.end)) is None  # Not #VALUE!.
    return not first or comment or bool(headings(row, []))


def _is_total(
    row: Row,
    columns: Columns,
    mark: str,
    found: list[tuple[str, Label]],
    where: str,
    *,
    last: bool,
) -> bool:
    """It is called so, and has no times or those of the rows above. Sum is also a person's name."""
    titles = (
        _TOTAL.fullmatch(one) for one in (next(filter(None, row), ""), cell(row, columns.name))
    )
    if not (title := next(filter(None, titles), None)):
        return False
    if any(seconds(cell(row, k)) is None for k in (columns.start, columns.end)):
        return True
    above, own = [one for _, one in found[-_MOST_SUMMED:]], _label(row, columns, mark, where)
    if not above or any(one.name == own.name for one in above):
        return False
    named = [one for one in above if one.name == title["of"]]
    starts, ends = np.array([one[1:3] for one in (named or above)[::-1]]).T
    sums = np.isclose(starts.cumsum(), own.start) & np.isclose(ends.cumsum(), own.end)
    if title["of"] and not named:
        return bool(sums[1:].any())
    if sums.any() or np.allclose([starts.min(), ends.max()], own[1:3]):
        return True
    if last:
        raise either(where, f"'{title[0]}'", "a speaker", "a total", "rename or delete the row")
    return False


def _split(line: str, mark: str) -> list[str]:
    if mark == " ":
        ahead = seconds(line.split()[0]) is not None if line.split() else True
        third = "".join(line.split()[2:3])
        times = 2 + (seconds(third) is not None and not third.isdigit())
        return (line.split(None, times) if ahead else line.rsplit(None, 2)) or [""]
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


def _label(row: Row, columns: Columns, mark: str, where: str) -> Label:
    """A marker has no end. `mark` groups thousands."""
    places, units = (columns.start, columns.end), columns.units

    def time(k: int, what: str) -> float:
        text, other = cell(row, places[k]), units[1 - k].sizes
        if ":" not in text and not units[k].sizes and other and 1 not in other:
            readings = "in seconds", "in the other time's unit"
            raise either(where, f"the {what}", *readings, "put its unit in its heading")
        plain = text if ":" in text or seconds(text) is None else text.replace(mark, "")
        return units[k].read(plain, where, what)

    start = end = time(0, "start")
    if cell(row, columns.end) or len(row) <= columns.end:
        end = time(1, "duration" if columns.lasting else "end") + start * columns.lasting
    return Label(cell(row, columns.name), start, end)


def _narrowed(label: Label, row: Row, where: str) -> Label:
    """Audacity's line of frequencies, where -1 stands for no limit."""
    low, high = (number(cell(row, k), where, "frequency") for k in (1, 2))
    if low == high:
        return label
    return label._replace(low_hz=low, high_hz=high if high >= 0 else math.inf).checked(where)
