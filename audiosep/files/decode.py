"""Read audio files as they come."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, NamedTuple

import soundfile

from audiosep.api.checks import as_channels
from audiosep.errors import InputError
from audiosep.files.spool import Spool
from audiosep.runtime.arrays import Real
from audiosep.runtime.signal import Lazy

STDIN = Path("-")

_BLOCK = 1 << 12
"""Small, since a decoder that meets damage gives up the whole block."""

_UNKNOWN_SIZE = 0x7FFF0000
"""Programs that write to a pipe put this or more in place of a size."""


class Recording(NamedTuple):
    audio: Lazy
    rate: int
    warnings: list[str]


def read_audio(path: Path, start: float = 0, duration: float | None = None) -> Recording:
    """The file's audio from `start` seconds on. Its length is what decodes, not what is claimed."""
    spool, warnings, position, rate = Spool(), list[str](), 0, 0
    for block, rate in _blocks(path, warnings):
        first = round(min(start, 1e9) * rate)
        last = sys.maxsize if duration is None else first + max(round(min(duration, 1e9) * rate), 1)
        if (part := block[max(first - position, 0) : last - position]).size:
            spool.append(as_channels(part, rate, path, max(first, position)))
        if (position := position + len(block)) >= last:
            break
    if not position:
        raise InputError(f"{path} has no samples; check that it was written whole.")
    if not spool.samples:
        raise InputError(
            f"{path} lasts {position / rate:.3f} s, so nothing follows --start {start:g}."
        )
    return Recording(spool.audio, rate, warnings)


def _blocks(path: Path, warnings: list[str]) -> Iterator[tuple[Real, int]]:
    """Float32 blocks (sample, channel) with their rate. Doubts about the file go to `warnings`."""
    try:
        with ExitStack() as stack:
            file = stack.enter_context(_open(path, stack, warnings))
            decoded, damaged = 0, False
            while True:
                try:
                    block = file.read(_BLOCK, "float32", always_2d=True)
                except soundfile.LibsndfileError:
                    if not decoded:
                        raise
                    damaged = True
                    break
                if not len(block):
                    break
                decoded += len(block)
                yield block, file.samplerate
            if damaged or _cut_short(file, decoded):
                seconds = decoded / file.samplerate
                warnings.append(
                    f"The file is truncated or damaged; its first {seconds:.2f} s are used."
                )
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file; check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder; name an audio file in it.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read the file ({error.strerror}).") from None
    except soundfile.LibsndfileError as error:
        cause = error.error_string.strip(" .").lower().replace(". ", ": ")
        advice = "" if shutil.which("ffmpeg") else ", or install ffmpeg"
        raise InputError(
            f"{path}: cannot decode the audio ({cause}); it may be truncated or of another kind, "
            f"so export it again as WAV or FLAC{advice}."
        ) from None


class _Forward(soundfile.SoundFile):  # type: ignore[misc]
    """Only ever read on. Otherwise soundfile seeks after each read, which a wrong header breaks."""

    def seekable(self) -> bool:
        return False


def _open(path: Path, stack: ExitStack, warnings: list[str]) -> soundfile.SoundFile:
    def scratch() -> IO[bytes]:
        return stack.enter_context(tempfile.NamedTemporaryFile(prefix="audiosep-"))

    def copy(source: IO[bytes]) -> IO[bytes]:
        shutil.copyfileobj(source, made := scratch())
        return made

    raw = copy(sys.stdin.buffer) if path == STDIN else stack.enter_context(path.open("rb"))
    raw = raw if raw.seekable() else copy(raw)
    if not raw.seek(0, os.SEEK_END):
        raise InputError(f"{path}: the file is empty; check that it was written whole.")
    if offset := _zero_size_field(raw):
        raw.seek(0)
        raw = copy(raw)
        for place in (4, offset):
            raw.seek(place)
            raw.write(b"\xff" * 4)
        warnings.append("Its header gives no length, so all that follows the header is used.")
    try:
        if _decodes_to_the_end(raw):
            return _sound(raw)
    except soundfile.LibsndfileError:
        if not _convert(raw.name, converted := scratch(), warnings):
            raise
        return _sound(converted)
    if _convert(raw.name, converted := scratch(), []):
        return _sound(converted)
    raise InputError(
        f"{path}: only its first part can be decoded (it is joined from several, or does not state "
        "its length); convert it to WAV or FLAC, or install ffmpeg."
    )


def _decodes_to_the_end(raw: IO[bytes]) -> bool:
    """libsndfile stops an MP3 at its stated or guessed length, and an Ogg after one stream."""
    with _sound(raw) as file:
        if file.format not in ("MP3", "OGG"):
            return True
        while len(file.read(1 << 16, "int16")):
            continue
        unread = os.read(raw.fileno(), 1 << 16)
    return len(unread) < 512 or b"APETAGEX" in unread[:2048]


def _sound(raw: IO[bytes]) -> soundfile.SoundFile:
    """By descriptor, so that neither the name's encoding nor its extension matters."""
    raw.flush()
    os.lseek(raw.fileno(), 0, os.SEEK_SET)
    return _Forward(os.dup(raw.fileno()))


def _convert(name: str, output: IO[bytes], warnings: list[str]) -> bool:
    """Have ffmpeg decode a local file's first audio stream, if it is there and can."""
    if not (ffmpeg := shutil.which("ffmpeg")):
        return False
    source = ["-protocol_whitelist", "file", "-i", f"file:{name}", "-map", "0:a:0"]
    target = ["-c:a", "pcm_f32le", "-f", "wav", "-rf64", "auto", "-y", f"file:{output.name}"]
    done = subprocess.run(
        [ffmpeg, "-nostdin", "-v", "error", *source, *target], capture_output=True
    )
    if done.stderr and not done.returncode:
        warnings.append("The file is truncated or damaged; what ffmpeg could decode is used.")
    return not done.returncode


def _zero_size_field(raw: IO[bytes]) -> int | None:
    """Where a WAV's size of zero stands, if its recorder never came back to fill it in."""
    raw.seek(0)
    head = raw.read(1 << 16)
    at = 12
    while head[:4] == b"RIFF" and at + 8 < len(head):
        size = int.from_bytes(head[at + 4 : at + 8], "little")
        if head[at : at + 4] == b"data":
            complete = int.from_bytes(head[4:8], "little") + 8 == raw.seek(0, os.SEEK_END)
            return None if size or complete else at + 4
        at += 8 + size + size % 2
    return None


def _cut_short(file: soundfile.SoundFile, decoded: int) -> bool:
    """libsndfile opens a truncated file without complaint, and says so only in its log."""
    log = file.extra_info
    if claim := re.search(r"(?:data|SSND|riff|Riff size) *: (\d+) \(should be (\d+)\)", log):
        return int(claim[2]) < int(claim[1]) < _UNKNOWN_SIZE
    if file.format == "OGG":
        return file.frames > 1 << 60 or "lacks an end-of-stream" in log or "Junk after" in log
    if file.format == "MP3":  # Without a Xing or Info tag, its length is only a guess.
        os.lseek(file.name, 0, os.SEEK_SET)
        head = os.read(file.name, 1 << 20)
        return decoded < 0.98 * file.frames and bool(re.search(rb"\0\0(Xing|Info)\0\0\0", head))
    return "does not match" in log or bool(decoded < file.frames < 1 << 60)
