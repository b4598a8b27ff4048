"""Decode through ffmpeg, keeping each sound at the time that its container gives it."""

import json
import re
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from numpy.lib.stride_tricks import sliding_window_view

from audiosep.errors import InputError
from audiosep.files.decode.gaps import Gap, describe
from audiosep.runtime.arrays import Real

_BLOCK = 1 << 16

_JITTER_SECONDS, _JITTER_FRAMES = 0.015, 8
"""Timestamps are rounded or guessed. A jump counts if it is larger, and lasts longer, than this."""

_LONGEST_GAP = 6 * 3600

_SEARCH = "-analyzeduration", "60M", "-probesize", "64M"
"""Microseconds and bytes within which a stream must begin, where no header lists it."""

_BROADCAST = "mpegts", "mpeg"
"""In these, ffmpeg counts time from the first of the streams that it is asked for."""


class _Stream(NamedTuple):
    """An audio track."""

    default: bool
    late: float | None = 0
    """Seconds from the file's start that ffmpeg leaves out; `None` if they cannot be told."""


def installed() -> bool:
    return bool(shutil.which("ffmpeg"))


def audio_tracks(path: Path) -> list[bool] | None:
    """For each audio track, whether it is marked as the default. `None` if ffmpeg cannot tell."""
    streams = _streams(path)
    return None if streams is None else [one.default for one in streams]


def _streams(path: Path) -> list[_Stream] | None:
    with suppress(OSError):
        if installed():
            state = path.stat()
            version = state.st_ino, state.st_size, state.st_mtime_ns
            return _probe(path, version, bool(shutil.which("ffprobe")))
    return None


@lru_cache(8)
def _probe(path: Path, version: object, ffprobe: bool) -> list[_Stream] | None:
    """Once for each `version` of a file, since its decoder and its tags both ask."""
    if not ffprobe:
        return _in_messages(_run("ffmpeg", path, "-hide_banner").stderr)
    entries = (
        "format=format_name,start_time:stream=codec_type,start_time:stream_disposition=default"
    )
    done = _run("ffprobe", path, "-v", "error", "-of", "json", "-show_entries", entries)
    if done.returncode or not (found := json.loads(done.stdout)).get("streams"):
        return None
    whole, streams = found.get("format", {}), []
    for one in found["streams"]:
        if one.get("codec_type") == "audio":
            timed = whole.get("format_name") in _BROADCAST and "start_time" in one.keys() & whole
            late = float(one["start_time"]) - float(whole["start_time"]) if timed else 0
            streams.append(_Stream(bool(one.get("disposition", {}).get("default")), late))
    return streams


def _in_messages(log: str) -> list[_Stream] | None:
    """A stream is listed under each of its programs, and its language may be any text."""
    kinds = "Audio|Video|Subtitle|Data|Attachment"
    found = re.findall(rf"^ {{2,4}}Stream #0:(\d+).*?: ({kinds}): (.*)", log, re.MULTILINE)
    streams = {int(index): (kind, rest) for index, kind, rest in found}
    hidden = len(streams) > 1 and any(f"Input #0, {name}, from" in log for name in _BROADCAST)
    audio = (rest for _, (kind, rest) in sorted(streams.items()) if kind == "Audio")
    return (
        [_Stream("(default)" in rest, None if hidden else 0) for rest in audio] if found else None
    )


def blocks(
    path: Path, track: int, scratch: Path, warnings: list[str]
) -> Iterator[tuple[Real, int]]:
    """Float32 blocks (sample, channel) of the audio `track`, counted from 1, with their rate."""
    sound, times = scratch / "decoded.wav", scratch / "times.txt"
    decoded = "-map", f"0:a:{track - 1}", "-c:a", "pcm_f32le"
    done = _run(
        "ffmpeg",
        path,
        *("-v", "error", "-dts_delta_threshold", str(_LONGEST_GAP)),
        *(*decoded, "-f", "wav", "-rf64", "auto", f"file:{sound}"),
        *(*decoded, "-f", "framecrc", f"file:{times}"),
    )
    if done.returncode:
        cause = re.sub(r"\[.*?\] |file:\S+ ", "", done.stderr.strip().rpartition("\n")[2])
        raise InputError(f"cannot decode the audio ({cause}); export it again as WAV or FLAC.")
    streams = _streams(path) or []
    if (lead := streams[track - 1].late if track <= len(streams) else 0) is None:
        warnings.append("The sound may start after the picture; install ffprobe to keep its place.")
    with sound.open("rb") as raw, soundfile.SoundFile(raw) as file:
        rate = file.samplerate
        jumps, gaps = _jumps(times.read_text(), rate, file.channels, lead or 0), list[Gap]()
        for at, length in jumps.items():
            gaps.append(Gap(at / rate + sum(gap.length for gap in gaps), length / rate))
            if gaps[-1].length > _LONGEST_GAP:
                raise InputError("its timestamps jump by hours; export it again as WAV or FLAC.")
        if 0 in jumps and (late := gaps.pop(0).length) > 0.1:
            warnings.append(f"The sound starts {late:.2f} s into the file; before is silence.")
        warnings += describe(gaps)
        if done.stderr and not gaps:
            warnings.append("The file is truncated or damaged; what ffmpeg could decode is used.")
        for at, length in [*jumps.items(), (file.frames, 0)]:
            while len(block := file.read(min(_BLOCK, at - file.tell()), "float32", True)):
                yield block, rate
            for start in range(0, length, _BLOCK):
                yield np.zeros((min(_BLOCK, length - start), file.channels), np.float32), rate


def copy_header(path: Path, track: int, target: Path) -> None:
    """Write a moment of the audio `track` as a WAV, which then has its tags and speakers."""
    moment = "-map", f"0:a:{track - 1}", "-frames:a", "1", "-c:a", "pcm_f32le"
    _run("ffmpeg", path, "-v", "error", *moment, "-f", "wav", f"file:{target}")


def _jumps(log: str, rate: int, channels: int, lead: float) -> dict[int, int]:
    """The samples of silence to put before a decoded sample, from the frames' timestamps.

    The first frame comes no sooner than `lead` seconds.
    """
    rows = re.findall(r"^0, *\S+, *(-?\d+), *\S+, *(\d+)", log, re.MULTILINE)
    if not rows or not (unit := re.search(r"#tb 0: (\d+)/(\d+)", log)):
        return {}
    stamps, sizes = np.array(rows, float).T / [[int(unit[2]) / int(unit[1]) / rate], [4 * channels]]
    stamps += max(lead * rate - stamps[0], 0) if lead else 0
    starts = np.cumsum(sizes) - sizes
    delays = np.pad(stamps - starts, (0, _JITTER_FRAMES - 1), "edge")
    ahead = sliding_window_view(delays, _JITTER_FRAMES)
    jumps, level, least = {}, 0.0, _JITTER_SECONDS * rate
    for start, low, high in zip(starts, ahead.min(1), ahead.max(1), strict=True):
        if low > level + least:
            jumps[round(start)], level = round(low - level), low
        elif high < level - least:  # Sound that overlaps, as in joined files, is all kept.
            level = high
    return jumps


def _run(program: str, path: Path, *arguments: str) -> subprocess.CompletedProcess[str]:
    source = *_SEARCH, "-protocol_whitelist", "file", "-i", f"file:{path}"
    return subprocess.run(
        [shutil.which(program) or program, *source, *arguments],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
