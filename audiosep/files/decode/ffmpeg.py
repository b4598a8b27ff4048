"""Decode through ffmpeg, keeping each sound at the time that its container gives it."""

import re
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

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


def installed() -> bool:
    return bool(shutil.which("ffmpeg"))


def audio_tracks(path: Path) -> list[bool] | None:
    """For each audio track, whether it is marked as the default. `None` if ffmpeg cannot tell."""
    log = _run(path, "-hide_banner").stderr if installed() else ""
    streams = re.findall(r"^ {2,4}Stream #0:\d+\S*: (\w+): (.*)", log, re.MULTILINE)
    return ["(default)" in rest for kind, rest in streams if kind == "Audio"] if streams else None


def blocks(
    path: Path, track: int, scratch: Path, warnings: list[str]
) -> Iterator[tuple[Real, int]]:
    """Float32 blocks (sample, channel) of the audio `track`, counted from 1, with their rate."""
    sound, times = scratch / "decoded.wav", scratch / "times.txt"
    decoded = "-map", f"0:a:{track - 1}", "-c:a", "pcm_f32le"
    done = _run(
        path,
        *("-v", "error", "-dts_delta_threshold", str(_LONGEST_GAP)),
        *(*decoded, "-f", "wav", "-rf64", "auto", f"file:{sound}"),
        *(*decoded, "-f", "framecrc", f"file:{times}"),
    )
    if done.returncode:
        cause = re.sub(r"\[.*?\] |file:\S+ ", "", done.stderr.strip().rpartition("\n")[2])
        raise InputError(f"cannot decode the audio ({cause}); export it again as WAV or FLAC.")
    with sound.open("rb") as raw, soundfile.SoundFile(raw) as file:
        rate = file.samplerate
        jumps, gaps = _jumps(times.read_text(), rate, file.channels), list[Gap]()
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
    _run(path, "-v", "error", *moment, "-f", "wav", f"file:{target}")


def _jumps(log: str, rate: int, channels: int) -> dict[int, int]:
    """The samples of silence to put before a decoded sample, from the frames' timestamps."""
    rows = re.findall(r"^0, *\S+, *(-?\d+), *\S+, *(\d+)", log, re.MULTILINE)
    if not rows or not (unit := re.search(r"#tb 0: (\d+)/(\d+)", log)):
        return {}
    stamps, sizes = np.array(rows, float).T / [[int(unit[2]) / int(unit[1]) / rate], [4 * channels]]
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


def _run(path: Path, *arguments: str) -> subprocess.CompletedProcess[str]:
    source = "-protocol_whitelist", "file", "-i", f"file:{path}"
    command = [shutil.which("ffmpeg") or "ffmpeg", "-nostdin", *source, *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace")
