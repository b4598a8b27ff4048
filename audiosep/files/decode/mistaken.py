"""Files that are given for audio by mistake, such as a guide without its flag."""

import re
from pathlib import Path

_HEAD = 1 << 10

_KINDS = {
    rb"MThd": "a MIDI file, which holds no sound; give a recording, and the score after --midi",
    rb"PK\x03\x04.{26}format\.npy": "bases, not audio; give a recording, and these after --bases",
    rb"PK\x03\x04": "a ZIP archive, not audio; unpack it first",
    rb"version https://git-lfs": "a pointer of Git LFS, not the audio; run 'git lfs pull'",
    rb"(?i)\s*<(!doctype )?html": "a web page, not audio; download the recording again",
    rb"\xff\xfe(.\0){8}|[\t\n\r -\xfe]{16,}\Z": (
        "text, not audio; labels go after --labels, and a preset after -p"
    ),
}
"""By how they begin. The first that matches is meant."""


def explain(path: Path) -> str | None:
    """What a file that did not decode is instead, and what to do; `None` if that is not plain."""
    with path.open("rb") as file:
        head = file.read(_HEAD)
    kinds = (kind for start, kind in _KINDS.items() if re.match(start, head, re.DOTALL))
    return next((f"this is {kind}." for kind in kinds), None)
