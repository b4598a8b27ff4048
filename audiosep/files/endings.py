"""The formats that a file's ending stands for. The command needs this before it needs NumPy."""

import shutil
from pathlib import Path
from typing import NamedTuple

from audiosep.errors import OutputError, PresetError

STDOUT = Path("-")

BITS = {"wav": "float", "flac": "24", "mp3": None, "opus": None}
"""The formats that need no ffmpeg, each with its default."""


class Container(NamedTuple):
    """In ffmpeg's names."""

    muxer: str
    codec: str
    pictures: bool = False
    """Whether it takes a video's picture."""
    subtitles: str = "copy"
    """What subtitles become if it cannot hold them as they are."""


CONTAINERS = {
    "ogg": Container("ogg", "libvorbis"),
    **dict.fromkeys(("m4a", "m4b"), Container("ipod", "aac")),
    **dict.fromkeys(("mp4", "m4v"), Container("mp4", "aac", True, "mov_text")),
    "mov": Container("mov", "aac", True, "mov_text"),
    "mkv": Container("matroska", "flac", True, "srt"),
    "webm": Container("webm", "libopus", True, "webvtt"),
    "ts": Container("mpegts", "aac", True),
    "avi": Container("avi", "pcm_s16le", True),
}


def format_of(path: Path) -> str:
    """That of the file to be written at `path`, if it can be written on this machine."""
    ending = "wav" if path == STDOUT else path.suffix[1:].lower()
    if ending not in BITS | CONTAINERS:
        cause = f"the ending {path.suffix} cannot be written" if ending else "it has no ending"
        raise PresetError(f"{path}: {cause}; use one of .{', .'.join(BITS | CONTAINERS)}.")
    if ending in CONTAINERS:
        for program in ("ffmpeg", "ffprobe")[: 1 + CONTAINERS[ending].pictures]:
            if not shutil.which(program):
                raise OutputError(
                    f"{path}: writing .{ending} takes {program}, which is not on the PATH; "
                    f"install ffmpeg, or use one of .{', .'.join(BITS)}."
                )
    return ending


def bits_of(format: str) -> str | None:
    """Its default; `None` if it is lossy."""
    if format in CONTAINERS:
        return {"flac": "24", "pcm_s16le": "16"}.get(CONTAINERS[format].codec)
    return BITS[format]
