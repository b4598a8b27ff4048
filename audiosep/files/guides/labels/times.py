"""A table's times in seconds. Their unit is in a heading, and their notation in all the rows."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from audiosep.errors import InputError
from audiosep.files.guides.labels.reading import either, grouping, number, seconds

_UNITS = {
    "s ss sec secs second seconds": 1,
    "min mins minute minutes m mm": 60,
    "h hh hr hrs hour hours": 3600,
    "ms msec msecs millis millisecond milliseconds": 1e-3,
    "cs centiseconds": 1e-2,
    "us usec micros microseconds": 1e-6,
    "ns nanos nanoseconds": 1e-9,
}
"""Seconds come first, as in ELAN's `hh:mm:ss.ms` and `ss.msec`."""
_COUNTS = re.compile(r"(sample|frame|tick|beat|bar|measure)s?")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")


class Unit(NamedTuple):
    """What a heading says of the times under it."""

    words: tuple[str, ...] = ()

    @property
    def sizes(self) -> list[float]:
        return [size for names, size in _UNITS.items() if {*names.split()} & {*self.words}]

    def read(self, cell: str, where: str, what: str) -> float:
        value, sizes = number(cell, where, what), self.sizes
        if ":" in cell:  # A clock, which shows seconds unless the heading says otherwise.
            return value * (60 if 3600 in sizes and 1 not in sizes and cell.count(":") < 2 else 1)
        if not sizes and (count := next(filter(_COUNTS.fullmatch, self.words), None)):
            raise InputError(f"{where}: the {what} is counted by '{count}'; give it in seconds.")
        if 60 in sizes and len(sizes) > 1 and value % 1:
            raise either(where, f"the {what} {cell}", "a decimal", "a clock's time", "write m:ss")
        return value * (sizes or [1])[0]


def thousands(rows: Sequence[tuple[str, str, str]], unit: Unit) -> str:
    """The point or comma that groups thousands in `rows` of a place and two times, if any.

    By itself, `4,300` may be either. Other cells settle it, or else the unit, since the labels
    would not all lie within one second.
    """
    cells = [(where, one) for where, *own in rows for one in own if ":" not in one]
    for mark in ",.":
        marked = [(where, one) for where, one in cells if mark in one and seconds(one) is not None]
        open_ = [(where, one) for where, one in marked if _THOUSANDS.fullmatch(one)]
        grouped = sum(grouping(one) == mark for _, one in marked)
        decimal = len(marked) > len(open_) + grouped
        if not open_ or (decimal and not grouped):
            continue
        if not decimal and (grouped or (unit.sizes or [1])[0] < 1):
            return mark
        if decimal or _disorder(rows, mark) < _disorder(rows, ""):
            where, one = open_[0]
            readings = one.replace(mark, ""), f"{seconds(one):g}"
            raise either(where, one, *readings, "write the times with no mark between thousands")
    return ""


def _disorder(rows: Sequence[tuple[str, str, str]], mark: str) -> int:
    """How often a start comes before the last one, if `mark` groups thousands."""
    starts = (seconds(start.replace(mark, "")) for _, start, _ in rows)
    return sum(b < a for a, b in pairwise(one for one in starts if one is not None))
