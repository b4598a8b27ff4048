"""Read audio files as they come, so that no sound is lost or moved without a word."""

import sys
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from audiosep.checks import as_channels
from audiosep.errors import InputError
from audiosep.files.decode.stream import blocks
from audiosep.files.spool import Spool
from audiosep.runtime.signal import Lazy


class Excerpt(NamedTuple):
    """The part of a file to read."""

    start: float = 0
    duration: float | None = None
    track: int | None = None
    """Among its audio tracks, from 1; otherwise the default one."""


WHOLE = Excerpt()


class Recording(NamedTuple):
    audio: Lazy
    rate: int
    warnings: list[str]


def read_audio(path: Path, excerpt: Excerpt = WHOLE) -> Recording:
    """The file's audio. Its length is what decodes, not what is claimed."""
    start, duration, track = excerpt
    spool, warnings, position, rate = Spool(), list[str](), 0, 0
    with closing(blocks(path, track, warnings)) as decoded:
        for block, rate in decoded:
            first, last = round(min(start, 1e9) * rate), sys.maxsize
            if duration is not None:
                last = first + max(round(min(duration, 1e9) * rate), 1)
            if (part := block[max(first - position, 0) : last - position]).size:
                spool.append(as_channels(part, rate, path, max(first, position), "F"))
            if (position := position + len(block)) >= last:
                break
    if not position:
        raise InputError(f"{path} has no samples; check that it was written whole.")
    if not spool.samples:
        raise InputError(
            f"{path} lasts {position / rate:.3f} s, so nothing follows --start {start:g}."
        )
    return Recording(spool.audio, rate, warnings)
