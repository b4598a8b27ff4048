"""RTTM: `SPEAKER recording channel start duration <NA> <NA> name <NA> <NA>`."""

import re
from collections.abc import Sequence
from pathlib import Path

from audiosep.errors import InputError
from audiosep.files.guides.labels.reading import Reading, lines, number, seconds
from audiosep.guides.labels import Label

_TURN = re.compile(
    r"^[^\S\n]*+SPEAKER[^\S\n](?:.{0,999}<NA>|\s*+\S++\s++\w++(?:\s++[\d.,]++){2}\s++(\S++)\s++\1\s)",
    re.IGNORECASE | re.MULTILINE,
)
"""A table's rows may begin with "Speaker" too, but lack the empty fields."""
_OTHER_TYPES = re.compile(
    r"SEGMENT|NOSCORE|NO_RT_METADATA|LEXEME|NON-LEX|NON-SPEECH|FILLER|EDIT|IP|SU|CB|A/P|SPKR-INFO"
    r"|[;#].*",
    re.IGNORECASE,
)
"""Of the lines that say nothing of who speaks when."""


def fits(text: str) -> bool:
    return bool(_TURN.search(text))


def read(text: str, path: Path, recording: Sequence[str]) -> Reading:
    found = []
    for where, line in lines(text, path):
        kind, *fields = line.split() or [""]
        at = _start(fields)
        if kind.upper() != "SPEAKER":
            if _OTHER_TYPES.fullmatch(kind) or all(seconds(f) is None for f in fields[at : at + 2]):
                continue
            raise InputError(f"{where}: the type is {kind[:30]!r}; begin the line with SPEAKER.")
        if not (rest := fields[at + 4 :]):
            raise InputError(f"{where}: there is no speaker's name, which is the eighth field.")
        start, span = number(fields[at], where, "start"), number(fields[at + 1], where, "duration")
        empty = [k for k, field in enumerate(rest) if field.upper() == "<NA>"]
        name = " ".join(rest[: min([max(1, len(rest) - 2), *empty])])
        found.append((" ".join(fields[: at - 1]), Label(name, start, start + span).checked(where)))
    return Reading(found)


def _start(fields: list[str]) -> int:
    """Its place: later than the third if the recording's name has spaces."""
    first = next((k for k in range(4, len(fields) - 1) if fields[k].upper() == "<NA>"), 4)
    paired = "".join(fields[first + 1 : first + 2]).upper() == "<NA>"
    return first - 2 if paired and seconds(fields[first - 2]) is not None else 2
