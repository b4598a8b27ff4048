"""SRT and WebVTT, where a cue is a line of two times and the text up to an empty line."""

import re
from collections.abc import Sequence
from pathlib import Path

from audiosep.errors import InputError
from audiosep.files.guides.labels.reading import Reading, lines, number
from audiosep.files.guides.labels.speakers import from_text
from audiosep.guides.labels import Label

_CUE = re.compile(r"^[^\S\n]*+\[?\d++:[\d:.,]++[^\S\n]*+-->", re.MULTILINE)
_TIMES = re.compile(r"\s*+\[?([^\s>]{0,60}?)\s*+-->\s*+([^\s\]]*+)(?:\](.*))?")
_DAMAGED = re.compile(r"\s*+\d[\d:]{4,8}[.,]\d{1,3}\s*+\S{0,4}\s*+\d[\d:]{4,8}[.,]\d")
_TEXT_NEXT = re.compile(r"-->.{0,200}\n.")


def fits(text: str) -> bool:
    return text.lstrip().startswith("WEBVTT") or bool(_CUE.search(text))


def read(text: str, path: Path, recording: Sequence[str]) -> Reading:
    cues, said, in_cue = list[Label](), list[list[str]](), False
    # In WebVTT an empty line ends even an empty cue, unless the whole file is double-spaced.
    strict = text.lstrip().startswith("WEBVTT") and bool(_TEXT_NEXT.search(text))
    for where, line in lines(text, path, empty=True):
        if (times := _TIMES.match(line)) and re.search(r"\d:\d", times[1] + times[2]):
            start, end = number(times[1], where, "start"), number(times[2], where, "end")
            if in_cue and said[-1] and said[-1][-1].isdigit():  # This cue's number.
                said[-1].pop()
            cues.append(Label("", start, end).checked(where))
            said.append([times[3].strip()] if times[3] else [])
            in_cue = True
        elif _DAMAGED.match(line):
            raise InputError(f"{where}: the times are damaged; write them as START --> END.")
        elif in_cue and line.strip():
            said[-1].append(line.strip())
        elif in_cue and (said[-1] or (strict and not line)):
            in_cue = False
    texts = ["\n".join(own) for own in said]
    spoken = [("", cue._replace(name=t)) for cue, t in zip(cues, texts, strict=True) if t]
    return from_text(spoken, path, bare=False) if spoken else Reading([])
