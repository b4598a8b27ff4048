"""Encode through ffmpeg: sound alone, or in place of a video's, whose other streams are copied.

No shell is involved. Paths follow `file:`, and tags are whole arguments, so both stay text.
"""

import errno
import json
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

from audiosep.files.endings import CONTAINERS
from audiosep.files.extras import PICTURE
from audiosep.files.metadata import Metadata

_BITS_A_SECOND = 96_000
"""For each channel, at the usual rates."""

_OPTIONS = {
    "aac": {"aac_pns": "0"},  # Noise substitution makes peaks that no margin would cover.
    "flac": {"sample_fmt": "s32", "bits_per_raw_sample": "24"},
    "libvorbis": {"q": "6"},
}
_QUICKTIME = "ipod", "mp4", "mov"
_NAMES = {"tracknumber": "track"}
_READING = "-protocol_whitelist", "file", "-analyzeduration", "60M", "-probesize", "64M"
_LONGEST_GAP = "-dts_delta_threshold", "21600"
"""Both as when the sound was decoded, so that the same streams are found, with the same gaps."""


class Video(NamedTuple):
    path: Path
    streams: list[dict[str, Any]]
    """As ffprobe lists them."""
    replaced: Collection[int]
    """Its audio tracks, from 1, that give way. The new sound takes the first one's place."""
    converted: bool = False
    """Whether its subtitles must take the new container's form."""

    @property
    def tracks(self) -> int:
        return sum(_is(one, "audio") for one in self.streams)

    @property
    def place(self) -> int:
        return min(self.replaced)


def video_at(path: Path, tracks: Collection[int] = ()) -> Video | None:
    """`None` if the file has no picture. Without `tracks`, the default one is to be replaced."""
    command = [_program("ffprobe"), "-v", "error", *_READING, "-show_streams", "-of", "json"]
    done = subprocess.run([*command, f"file:{path.resolve()}"], capture_output=True)
    streams = json.loads(done.stdout.decode(errors="replace") or "{}").get("streams", [])
    if not any(_is(one, "video") and not one["disposition"]["attached_pic"] for one in streams):
        return None
    defaults = [one["disposition"]["default"] for one in streams if _is(one, "audio")] or [1]
    return Video(path.resolve(), streams, tracks or [defaults.index(max(defaults)) + 1])


def write(
    target: Path,
    format: str,
    feed: Callable[[IO[bytes]], None],
    shape: tuple[int, int],
    metadata: Metadata,
    video: Video | None,
    seconds: float | None = None,
) -> None:
    """Encode the WAV that `feed` writes, whose channels and rate are its `shape`.

    A rehearsal stops after some `seconds`. Failure raises `OSError`.
    """
    muxer, codec, *_ = CONTAINERS[format]
    ending, (channels, rate) = ["-t", str(seconds)] if seconds else [], shape
    with tempfile.TemporaryDirectory(dir=target.parent) as folder:
        inputs, outputs = (
            _with_picture(video, format) if video else _alone(metadata, muxer, Path(folder))
        )
        new = f":a:{video.place - 1 if video else 0}"
        own = {"c": codec, **_OPTIONS.get(codec, {})}
        if codec in ("aac", "libopus"):
            own["b"] = str(channels * min(_BITS_A_SECOND, 4 * rate))
        settings = [word for name, value in own.items() for word in (f"-{name}{new}", value)]
        settings += ["-movflags", "+faststart"] * (muxer in _QUICKTIME)
        command = [
            *(_program("ffmpeg"), "-nostdin", "-v", "error", "-y", *_LONGEST_GAP),
            *("-f", "wav", "-i", "pipe:0", *inputs, *outputs, *settings, *ending),
            *("-fflags", "+bitexact", "-f", muxer, f"file:{target.absolute()}"),
        ]
        if video:  # A transport stream's time starts with the first stream that is used.
            command += ["-map", "1:a", "-c", "copy", *ending, "-f", "null", "-"]
        _run(command, feed)


def _alone(metadata: Metadata, muxer: str, folder: Path) -> tuple[list[str], list[str]]:
    """Further inputs, and the options of the output."""
    inputs, outputs = list[str](), ["-map", "0:a"]
    names = _NAMES | ({"bpm": "tmpo"} if muxer in _QUICKTIME else {})
    for name, text in metadata.tags.items():
        if names.get(name) == "tmpo":  # It holds a whole number.
            text = str(round(float(text)))
        outputs += ["-metadata", f"{names.get(name, name)}={text}"]
    if not (cover := metadata.cover):
        return inputs, outputs
    file = folder.absolute() / "cover"
    if muxer == "ogg":
        file.write_text(f";FFMETADATA1\n{PICTURE}=" + cover.comment.replace("=", r"\=") + "\n")
        return ["-f", "ffmetadata", "-i", f"file:{file}"], [*outputs, "-map_metadata", "1"]
    file.write_bytes(cover.data)
    if muxer == "matroska":
        outputs += ["-attach", f"file:{file}", "-metadata:s:t", f"mimetype=image/{cover.kind}"]
        outputs += ["-metadata:s:t", f"filename=cover.{'png' if cover.kind == 'png' else 'jpg'}"]
    elif muxer in ("ipod", "mp4"):
        inputs = ["-f", f"{cover.kind}_pipe", "-i", f"file:{file}"]
        outputs += ["-map", "1:v", "-c:v", "copy", "-disposition:v", "attached_pic"]
    return inputs, outputs


def _with_picture(video: Video, format: str) -> tuple[list[str], list[str]]:
    muxer, _, _, subtitles = CONTAINERS[format]
    kinds = ["video", "audio", "subtitle"] + ["attachment"] * (muxer == "matroska")
    outputs, track = ["-map_metadata", "1", "-map_chapters", "1", "-c", "copy"], 0
    for stream in (one for one in video.streams if one.get("codec_type") in kinds):
        track += _is(stream, "audio")
        if not _is(stream, "audio") or track not in video.replaced:
            outputs += ["-map", f"1:{stream['index']}"]
        elif track == video.place:
            marks = "+".join(name for name, on in stream["disposition"].items() if on)
            outputs += ["-map", "0:a", f"-disposition:a:{track - 1}", marks or "0"]
            for name, text in stream.get("tags", {}).items():
                if name.lower() in ("language", "title", "handler_name"):
                    outputs += [f"-metadata:s:a:{track - 1}", f"{name}={text}"]
    return [*_READING, "-i", f"file:{video.path}"], outputs + ["-c:s", subtitles] * video.converted


def _run(command: list[str], feed: Callable[[IO[bytes]], None]) -> None:
    with tempfile.TemporaryFile() as log:
        words = [word if os.name == "nt" else _as_bytes(word) for word in command]
        process = subprocess.Popen(words, stdin=subprocess.PIPE, stdout=log, stderr=log)
        assert process.stdin
        try:
            with suppress(BrokenPipeError), process.stdin:  # Its log says why it left.
                feed(process.stdin)
            process.wait()
        finally:
            process.kill()
            process.wait()
        log.seek(0)
        said = re.sub(r"\[\S+ @ \w+\] ", "", log.read().decode(errors="replace")).strip()
    # It may end well after a write that failed.
    if lost := re.search(r"No space left on device|Error (writing|closing).*", said):
        raise OSError(errno.EIO, lost[0])
    if process.returncode:
        cause = said.splitlines()[0].rstrip(".") if said else f"status {process.returncode}"
        raise OSError(errno.EIO, f"ffmpeg: {cause}")


def _as_bytes(word: str) -> bytes:
    """A path as the system has it, and a tag in UTF-8 whatever the locale."""
    is_path = word.startswith(("file:", os.sep))
    return os.fsencode(word) if is_path else word.encode(errors="replace")


def _program(name: str) -> str:
    return shutil.which(name) or name


def _is(stream: dict[str, Any], kind: str) -> bool:
    return bool(stream.get("codec_type") == kind)
