"""JSON, as WhisperX and others write it: somewhere in it, a list of objects with times."""

import json
import re
from collections import deque
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from audiosep.errors import InputError
from audiosep.files.guides.labels.columns import Columns, headings
from audiosep.files.guides.labels.reading import Reading
from audiosep.files.guides.labels.table import from_rows

_OPENING = re.compile(r'\s*+(?:\{\s*+["}]|\[\s*+[{\]])')
_SPACE = re.compile(r"\s*")
_MOST_KEYS = 64


def fits(text: str) -> bool:
    return bool(_OPENING.match(text))


def read(text: str, path: Path, recording: Sequence[str]) -> Reading:
    """The outermost list that names speakers; or else the outermost, whose text may."""
    first = None
    for key, items in _lists(_documents(text, path)):
        records = [_flat(item) for item in items]
        keys = list(dict.fromkeys(key for record in records for key in record))[:_MOST_KEYS]
        if not headings(keys, []):
            continue
        rows = [
            (f"{path}, {key} {k + 1}", [record.get(one, "") for one in keys])
            for k, record in enumerate(records)
        ]
        columns = headings(keys, [row for _, row in rows])
        assert columns
        if columns.name is not None and not columns.spoken:
            return _named(rows, columns, columns.name, path)
        first = first or (rows, columns._replace(spoken=True))
    if not first:
        raise InputError(f"{path}: it has no list of segments; give each a start, end and speaker.")
    return from_rows(*first, path, bare=False)


def _named(rows: list[tuple[str, list[str]]], columns: Columns, name: int, path: Path) -> Reading:
    """A transcriber leaves out the speaker where it found none, and the times of some words."""
    whole = [(where, row) for where, row in rows if row[name] and row[columns.start]]
    sentence = f"{path}: passed over {len(rows) - len(whole)} segment(s) with no speaker or time."
    return from_rows(whole, columns, path)._replace(warnings=[sentence] * (len(whole) < len(rows)))


def _documents(text: str, path: Path) -> list[Any]:
    """One, or one on each line. Numbers stay text."""
    decoder, found, at = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str), [], 0
    try:
        while (space := _SPACE.match(text, at)) and space.end() < len(text):
            value, at = decoder.raw_decode(text, space.end())
            found.append(value)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: the JSON is damaged or cut short; export it again."
        ) from None
    except RecursionError:
        raise InputError(f"{path}: the JSON is nested too deeply to be labels.") from None
    return found


def _lists(documents: list[Any]) -> Iterator[tuple[str, list[dict[str, Any]]]]:
    """Lists of objects, from the outside in. Those under one key of a list's objects are joined."""
    waiting = deque([("segment", documents)])
    while waiting:
        key, values = waiting.popleft()
        items = [one for value in values for one in (value if isinstance(value, list) else [value])]
        objects, inner = [item for item in items if isinstance(item, dict)], dict[str, list[Any]]()
        yield key, objects
        for item in objects:
            for name, value in item.items():
                if isinstance(value, list | dict):
                    inner.setdefault(name[:30].removesuffix("s"), []).append(value)
        waiting.extend(inner.items())


def _flat(item: dict[str, Any]) -> dict[str, str]:
    """Its plain values. The times may be a pair, or an object of their own."""
    found = dict[str, str]()
    for key, value in item.items():
        if isinstance(value, list) and len(value) == 2 and key.lower().startswith("time"):
            value = dict(zip(("start", "end"), value, strict=True))
        inner = value if isinstance(value, dict) else {"": value}
        found |= {f"{key} {k}": one.strip() for k, one in inner.items() if isinstance(one, str)}
    return found
