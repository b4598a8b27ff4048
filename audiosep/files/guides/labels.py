"""Labels as Audacity exports them, as RTTM, or as a table from a spreadsheet or an editor."""

import codecs
import csv
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path, PureWindowsPath

from audiosep.errors import InputError
from audiosep.files.guides import Subject, contents
from audiosep.guides.labels import Label, Labels
from audiosep.metrics.pairing import canonical

_SUFFIXES = ".txt", ".rttm", ".csv", ".tsv", ".lab"
_HEADINGS = {
    "start": "start begin onset from in",
    "end": "end stop offset to out",
    "duration": "duration length dur",
    "name": "name label speaker source stem talker who class event annotation text",
}
_TIME = re.compile(r"([+-]?)(?:(?:(\d+):)?(\d+):)?((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?) ?s?")
_RTTM = re.compile(r"SPEAKER(\s+\S+){2}(\s+[\d.,+-]\S*)(\s+\S+){2}", re.IGNORECASE)
_RTTM_TYPES = re.compile(
    r"SEGMENT|NOSCORE|NO_RT_METADATA|LEXEME|NON-LEX|NON-SPEECH|FILLER|EDIT|IP|SU|CB|A/P|SPKR-INFO"
    r"|[;#].*",
    re.IGNORECASE,
)
"""Of the lines that say nothing of who speaks when."""

Lines = Sequence[tuple[str, str]]
"""Where each line is, and its text."""


def read(path: Path, subject: Subject) -> Labels:
    audio, rate = subject.recording.audio, subject.recording.rate
    labels = load_labels(subject.file_in(path, _SUFFIXES), subject.names)
    return labels.over(audio.shape[1] / rate, subject.excerpt.start)


def load_labels(path: Path, recording: Sequence[str] = ()) -> Labels:
    """The labels in a file. If it is of many recordings, those of the one with such a name."""
    text, warnings = _decode(path)
    lines = [
        (f"{path}, line {k + 1}", line)
        for k, line in enumerate(re.split(r"\r\n|\r|\n", text.replace("\ufeff", "")))
        if line.strip(' \t\xa0,;"\x1a')
    ]
    if any(_RTTM.match(line.strip()) for _, line in lines):
        rows = _rttm(lines, path, recording)
    elif not (rows := list(_table(lines))):
        raise InputError(f"{path}: there are no labels in it; give a name, a start and an end.")
    labels = Labels(rows, path)
    labels.files, labels.warnings = [path], [*warnings, *labels.warnings]
    return labels


def _decode(path: Path) -> tuple[str, list[str]]:
    data, encoding = contents(path), "utf-8"
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text, warnings = data.decode(encoding), []
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
        warnings = [f"{path} is not UTF-8, so its names were read as Western European."]
    if "\0" in text:
        raise InputError(f"{path}: this is not text; export the labels as text, RTTM or CSV.")
    return text, warnings


def _seconds(cell: str) -> float | None:
    """With a decimal point or comma, and any hours and minutes in front."""
    cell = cell.strip().lower().replace("\u2212", "-")
    if "," in cell and "." in cell:  # The first one groups thousands.
        cell = cell.replace(min(",.", key=cell.index), "")
    if not (found := _TIME.fullmatch(cell.replace(",", "."))):
        return None
    hours, minutes, seconds = (float(part or 0) for part in found.groups()[1:])
    return (3600 * hours + 60 * minutes + seconds) * (-1 if found[1] == "-" else 1)


def _number(cell: str, where: str, what: str) -> float:
    if (value := _seconds(cell)) is None:
        raise InputError(f"{where}: the {what} is {cell[:30]!r}; give a number, such as 12.5.")
    return value


def _rttm(lines: Lines, path: Path, recording: Sequence[str]) -> list[Label]:
    found = defaultdict[str, list[Label]](list)
    for where, line in lines:
        kind, *fields = line.split() or [""]
        if kind.upper() != "SPEAKER":
            if _RTTM_TYPES.fullmatch(kind) or all(_seconds(one) is None for one in fields[2:4]):
                continue
            raise InputError(f"{where}: the type is {kind[:30]!r}; begin the line with SPEAKER.")
        if len(fields) < 7:
            raise InputError(f"{where}: there is no speaker's name, which is the eighth field.")
        start, length = _number(fields[2], where, "start"), _number(fields[3], where, "duration")
        name = " ".join(fields[6 : max(7, len(fields) - 2)]).partition(" <NA>")[0]
        found[fields[0]].append(Label(name, start, start + length).checked(where))
    if len(found) == 1:
        return found.popitem()[1]
    for name in recording:
        for key, labels in found.items():
            spellings = key, PureWindowsPath(key).name, PureWindowsPath(key).stem
            if name.replace(" ", "_") in map(canonical, spellings):
                return labels
    raise InputError(
        f"{path}: it is of {len(found)} recordings ({', '.join([*found][:5])}), and none has the "
        "input's name; rename the input, or keep only its lines."
    )


def _table(lines: Lines) -> Iterator[Label]:
    rows = _cells(lines)
    timed = (k for k, (_, row) in enumerate(rows) if sum(_seconds(c) is not None for c in row) > 1)
    if (first := next(timed, None)) is None:
        if rows:
            raise InputError(f"{rows[-1][0]}: give a name, a start and an end in seconds.")
        return
    headed = [(k, found) for k, (_, row) in enumerate(rows[:first]) if (found := _headings(row))]
    if headed:
        first, columns = headed[-1][0] + 1, headed[-1][1]
    else:
        columns = _guess([row for _, row in rows[first:]], lines[-1][1])
        # Above the table there may be a title, but a row with a time in it is a label gone wrong.
        first = next(
            k for k, (_, row) in enumerate(rows) if any(_seconds(c) is not None for c in row)
        )
    labels = list[Label]()
    for where, row in rows[first:]:
        if row[0] == "\\" and labels:
            labels[-1] = _narrowed(labels[-1], row, where)
        elif not _headings(row) and not (row[0].startswith("#") and len(row) < 3):
            labels.append(_label(row, columns, where))
    yield from labels


def _cells(lines: Lines) -> list[tuple[str, list[str]]]:
    """Split by the mark that gives two times in the most lines."""

    def split(line: str, mark: str) -> list[str]:
        if mark == " ":
            ahead = _seconds(line.split()[0]) is not None if line.split() else True
            return (line.split(None, 2) if ahead else line.rsplit(None, 2)) or [""]
        try:
            return [
                c.strip() for c in next(csv.reader([line], delimiter=mark, skipinitialspace=True))
            ]
        except csv.Error:
            return [line]

    def timed(mark: str) -> int:
        rows = (split(line, mark) for _, line in lines[:200])
        return sum(sum(_seconds(cell) is not None for cell in row) > 1 for row in rows)

    mark = max("\t;|, ", key=timed)
    return [(where, split(line, mark)) for where, line in lines]


Columns = dict[str, tuple[int, float]]
"""The place of each column that matters, and the seconds in its unit."""


def _headings(row: Sequence[str]) -> Columns:
    words = [re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", c).lower()) for c in row]
    columns = Columns()
    for column, spellings in _HEADINGS.items():
        free = [k for k in range(len(row)) if k not in (place for place, _ in columns.values())]
        places = [k for word in spellings.split() for k in free if word in words[k]]
        # "speaker" is a better name than "file name".
        for k in sorted(places, key=lambda k: len(words[k]) > 1)[:1]:
            columns[column] = k, 1e-3 if {"ms", "milliseconds"} & {*words[k]} else 1
    if "start" not in columns or not columns.keys() & {"end", "duration"}:
        return {}
    spare = {*range(len(row) + 1)} - {place for place, _ in columns.values()}
    return {"name": (min(spare), 1)} | columns


def _guess(rows: Sequence[Sequence[str]], line: str) -> Columns:
    """Without headings, the name comes first or third. Audacity, which uses tabs, puts it third."""

    def fits(k: int) -> int:
        pairs = ([_seconds(cell) for cell in [*row, "", ""][k : k + 2]] for row in rows)
        return sum(1 + (a <= b) for a, b in pairs if a is not None and b is not None)

    start = max((0, 1) if "\t" in line else (1, 0), key=fits)
    return {"name": (0 if start else 2, 1), "start": (start, 1), "end": (start + 1, 1)}


def _label(row: Sequence[str], columns: Columns, where: str) -> Label:
    cells = {name: row[k] if k < len(row) else "" for name, (k, _) in columns.items()}
    last = "end" if "end" in columns else "duration"
    start, end = (_number(cells[one], where, one) * columns[one][1] for one in ("start", last))
    return Label(cells["name"], start, end if last == "end" else start + end).checked(where)


def _narrowed(label: Label, row: Sequence[str], where: str) -> Label:
    """Audacity's line of frequencies, where -1 stands for no limit."""
    low, high = (_number(cell, where, "frequency") for cell in [*row, "", ""][1:3])
    if low == high:
        return label
    return label._replace(low_hz=low, high_hz=high if high >= 0 else math.inf).checked(where)
