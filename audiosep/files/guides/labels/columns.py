"""Which column of a table is which: by the headings, or else by what they hold."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from audiosep.files.guides.labels.reading import either, seconds
from audiosep.files.guides.labels.speakers import are_names
from audiosep.files.guides.labels.times import Unit
from audiosep.metrics.names import canonical

Row = Sequence[str]

_TIMES = {
    "start": "start begin onset starttime begintime tmin xmin from in",
    "end": "end stop endtime stoptime tmax xmax offset to out",
    "duration": "duration length dur",
}
"""Words in a heading, the surest first."""
_RECORDING = "file filename fname recording uri path filepath audio wav session meeting"
_NAME = "speaker talker participant who spk name label source stem class event"
_TEXT = "annotation text transcript transcription utterance sentence content word words"
_FILLERS = {"id", *_NAME.split()}
_MOST_HEADINGS = 200
_WIDEST = 12
"""Without headings, the times are looked for in so many columns."""


class Columns(NamedTuple):
    """Places in a row."""

    start: int
    end: int
    name: int | None
    lasting: bool = False
    """Whether `end` is a duration."""
    units: tuple[Unit, Unit] = (Unit(), Unit())
    """Of `start` and of `end`."""
    spoken: bool = False
    """Whether `name` may be what is said."""
    recording: int | None = None


def cell(row: Row, place: int | None) -> str:
    return row[place] if place is not None and place < len(row) else ""


def is_timed(row: Row) -> bool:
    return sum(seconds(one) is not None for one in row) > 1


def headings(row: Row, below: Sequence[Row]) -> Columns | None:
    """What `row` says of the rows `below` it, if it is headings."""
    row = [re.sub("[\xb5\u03bc]", "u", one) for one in row[:_MOST_HEADINGS]]
    words = [re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", c).lower()) for c in row]
    free = list(range(len(row)))

    def take(spellings: str, among: Sequence[int]) -> int | None:
        """A heading with no other words comes first: `speaker_id` before `speaker_age`."""
        order = {word: k for k, word in enumerate(spellings.split())}
        ranks = [
            (bool({*words[k]} - _FILLERS - {word}), order[word], "id" in words[k], k)
            for k in among
            for word in order.keys() & words[k]
        ]
        return free.pop(free.index(min(ranks)[-1])) if ranks else None

    start, end, duration = (take(spellings, free) for spellings in _TIMES.values())
    if start is None and end is not None and duration is not None and "offset" in words[end]:
        start, end = end, None
    if start is None or (last := duration if end is None else end) is None or is_timed(row):
        return None
    units = Unit(tuple(words[start])), Unit(tuple(words[last]))
    if end is not None and bool(units[0].sizes) != bool(units[1].sizes):  # Said once for both.
        units = (units[0], units[0]) if units[0].sizes else (units[1], units[1])
    plain = {"id", "name", "source", "input", *_RECORDING.split()}
    recording = take(_RECORDING, [k for k in free if {*words[k]} <= plain])

    def values(place: int | None) -> list[str]:
        return [value for one in below if (value := cell(one, place))]

    name = take(_NAME, [k for k in free if values(k) and not {*words[k]} & {"file", "filename"}])
    tier, text = take("tier", free), take(_TEXT, free)
    if name is None and (len({*values(tier)}) > 1 or not are_names(values(text))):
        name = tier
    if spoken := name is None:
        spare = [k for k in [*free, len(row)] if any(seconds(one) is None for one in values(k))]
        name = next((k for k in (text, take(_NAME, free), *spare, *free) if k is not None), None)
    return Columns(start, last, name, end is None, units, spoken, recording)


def guess(rows: Sequence[Row], recording: Sequence[str], path: Path, *, tabs: bool) -> Columns:
    """Without headings, the name comes first or third. Audacity, which uses `tabs`, puts it third.

    A first column that holds the `recording`'s name, or counts the rows, gives way to another.
    """
    times = [[seconds(cell(row, k)) for k in range(_WIDEST)] for row in rows[:200]]

    def fits(k: int) -> int:
        pairs = (row[k : k + 2] for row in times)
        return sum(1 + (a <= b) + (a < b) for a, b in pairs if a is not None and b is not None)

    def worded(k: int) -> bool:
        return any(cell(row, k) and own[k] is None for row, own in zip(rows, times, strict=False))

    texts = [k for k in range(1, _WIDEST) if worded(k)]
    numbered = [row for row, own in zip(rows, times, strict=False) if None not in own[:3]]
    if numbered and not {1, 2} & {*texts} and (found := _of_numbers(numbered, texts, path)):
        return found
    start = max((0, 1) if tabs else (1, 0), key=fits)
    if 1 in texts or not fits(start):  # ELAN puts the tier and the participant first.
        start = max([start, *range(2, _WIDEST - 1)], key=fits)
    others = [k for k in texts if k not in (start, start + 1)]
    files = {canonical(cell(row, 0)) for row in rows}
    if start and others and any({one, one.rpartition(".")[0]} & {*recording[:2]} for one in files):
        return Columns(start, start + 1, others[0], recording=0)
    if start and others and _counts([row[0] for row in times]):
        return Columns(start, start + 1, others[0], spoken=True)
    return Columns(start, start + 1, 0 if start else 2)


def _counts(values: Sequence[float | None]) -> bool:
    return len(values) > 2 and all(a is not None and a + 1 == b for a, b in pairwise(values))


def _of_numbers(rows: Sequence[Row], texts: list[int], path: Path) -> Columns | None:
    """Rows begin with three numbers, of which the first or the third is no time.

    Speakers' numbers are whole and come again, and a label does not end before it starts.
    """
    a, b, c = ([seconds(row[k]) or 0 for row in rows] for k in range(3))
    first, third = (all(row[k].removesuffix(".0").isdigit() for row in rows) for k in (0, 2))
    if not first:
        return Columns(0, 1, texts[0], spoken=True) if texts and not third else Columns(0, 1, 2)
    if texts and all(abs(x + z - y) < 0.002 for x, y, z in zip(a, b, c, strict=True)):
        return Columns(0, 1, texts[0], spoken=True)  # The third is the length.
    early = all(x <= y for x, y in zip(a, b, strict=True)) and third
    late = all(y <= z for y, z in zip(b, c, strict=True))
    if early and late:
        kinds = len({*a}), len({*c})
        early, late = (
            few < many and (many == len(rows) or 2 * few <= many)
            for few, many in (kinds[::-1], kinds)
        )
        if not (early or (late := late or _counts(a))):
            readings = "a speaker, a start and an end", "a start, an end and a speaker"
            raise either(path, "each row", *readings, "add a row of headings")
    if early or (third and not late):
        return Columns(0, 1, 2) if early else None
    return Columns(1, 2, texts[0], spoken=True) if texts and _counts(a) else Columns(1, 2, 0)
