"""Who speaks when, as RTTM and as Audacity's labels."""

import re
from collections.abc import Sequence
from pathlib import Path

from audiosep.files.text import plain

Timeline = Sequence[tuple[str, float, float, int | None]]
"""A name, the start and end in seconds, and any MIDI pitch."""


def write_turns(folder: Path, recording: str, timeline: Timeline) -> list[str]:
    """Write both files, and return their names."""
    rttm = labels = ""
    for name, start, end, _ in sorted(timeline, key=lambda turn: turn[1:3]):
        times = f"{start:.3f} {round(end, 3) - round(start, 3):.3f}"
        rttm += f"SPEAKER {_word(recording)} 1 {times} <NA> <NA> {_word(name)} <NA> <NA>\n"
        labels += f"{start:.3f}\t{end:.3f}\t{name}\n"
    files = {"speakers.rttm": rttm, "speakers.txt": labels}
    for name, text in files.items():
        (folder / name).write_bytes(text.encode())
    return list(files)


def _word(name: str) -> str:
    """RTTM's fields are parted by spaces."""
    return re.sub(r"\s", "_", plain(name))
