"""Choose a decoder for a file, and stream its audio: libsndfile, where that gives all of it."""

import re
import shutil
import sys
from collections.abc import Generator, Iterator
from contextlib import ExitStack, nullcontext
from mmap import mmap
from pathlib import Path
from typing import IO

import numpy as np
import soundfile

from audiosep.errors import InputError
from audiosep.files import STDIN
from audiosep.files.decode import ffmpeg, gaps, headers, layouts, mistaken, mp3, ogg
from audiosep.files.scratch import require_room, scratch_folder
from audiosep.files.sndfile import Sound
from audiosep.runtime.arrays import Real

Blocks = Iterator[tuple[Real, int]]

_READ, _READS = 1 << 12, 16
"""A block is many small reads, since a decoder that meets damage gives up the whole of one."""

_MP3_IN_WAV = b"\x55\0"


class _UnfitError(Exception):
    """libsndfile would give none of the file's audio, or only a part. Holds the reason."""


def blocks(
    path: Path, track: int | None, warnings: list[str]
) -> Generator[tuple[Real, int], None, None]:
    """Float32 blocks (sample, channel) with their rate. Doubts about the file go to `warnings`."""
    try:
        with scratch_folder() as scratch:
            yield from _decode(_seekable(path, scratch), track, scratch, warnings)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file; check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder; name an audio file in it.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read the file ({error.strerror}).") from None


def _seekable(path: Path, scratch: Path) -> Path:
    """`path`, or a copy of what comes through it. Windows shares only files that are closed."""
    if path == STDIN and sys.stdin is None:
        raise InputError("standard input is closed; name a file.")
    if path != STDIN and path.is_file():
        return path.resolve()  # Another process has its own /dev/stdin.
    with (
        nullcontext(sys.stdin.buffer) if path == STDIN else path.open("rb") as source,
        (scratch / "piped").open("wb") as copy,
    ):
        shutil.copyfileobj(source, copy)
    return scratch / "piped"


def _decode(path: Path, track: int | None, scratch: Path, warnings: list[str]) -> Blocks:
    if not path.stat().st_size:
        raise InputError("the file is empty; check that it was written whole.")
    with path.open("rb") as raw, headers.mapped(raw) as data:
        if holes := mp3.fill_holes(data, scratch / "filled.mp3"):
            path = scratch / "filled.mp3"
            warnings += gaps.describe(holes)
    try:
        with ExitStack() as stack:
            native = _native(path, stack, warnings)
            _choose([True], track, warnings)
            yield from native
    except _UnfitError as unfit:
        if not (tracks := ffmpeg.audio_tracks(path)) and (mistake := mistaken.explain(path)):
            raise InputError(mistake) from None
        if tracks is None:
            advice = "" if ffmpeg.installed() else ", or install ffmpeg"
            raise InputError(f"{unfit}, so export it again as WAV or FLAC{advice}.") from None
        yield from ffmpeg.blocks(path, _choose(tracks, track, warnings), scratch, warnings)
        require_room(scratch)  # ffmpeg may end well after a write that failed.


def _choose(defaults: list[bool], track: int | None, warnings: list[str]) -> int:
    """The audio track to read, counted from 1."""
    if not (count := len(defaults)):
        raise InputError("it has no audio track; give a file with sound.")
    if track is None:
        track = defaults.index(max(defaults)) + 1
        choice = f"Track {track} of its {count} audio tracks is used; --track N chooses another."
        warnings += [choice] * (count > 1)
    if track > count:
        raise InputError(f"it has {count} audio track(s), so there is no --track {track}.")
    return track


def _native(path: Path, stack: ExitStack, warnings: list[str]) -> Blocks:
    """libsndfile's blocks. That it is unfit shows now, before the first."""
    raw = stack.enter_context(path.open("rb"))
    data = stack.enter_context(headers.mapped(raw))
    if data[:4] == b"OggS" and (flaw := ogg.flaw(data)):
        raise _UnfitError(f"only its first part can be decoded ({flaw})")
    (mended, longer), stated, chunks = headers.resized(raw, data), 0, headers.chunks(data)
    if data[:4] == b"fLaC" and len(data) > 26:
        mended, stated = headers.without_length(raw, data)
    layout = chunks.get(b"fmt ")
    if layout and data[layout.start : layout.start + 2] == _MP3_IN_WAV and ffmpeg.installed():
        raise _UnfitError("cannot decode the MP3 in it")

    with _open(raw, mended) as file:
        if file.format == "MP3" or (file.format == "FLAC" and ffmpeg.installed()):
            _rehearse(file, raw, stated)
    file = stack.enter_context(_open(raw, mended))
    order = (ogg if file.format == "OGG" else layouts).channel_order(data, file.channels)

    def read() -> Blocks:
        decoded, rate = 0, file.samplerate
        if longer:
            warnings.append(_too_short(file.frames / rate))
        while len(block := file.next_block()):
            decoded += len(block)
            yield block[:, order], rate
        if file.damaged or decoded < stated or (not longer and _cut_short(file, data, decoded)):
            kept = f"its first {decoded / rate:.2f} s are used"
            warnings.append(f"The file is truncated or damaged; {kept}.")
        elif 0 < stated < decoded:
            warnings.append(_too_short(decoded / rate))

    return read()


def _too_short(seconds: float) -> str:
    return f"Its header gives too short a length; all {seconds:.2f} s of the file are used."


class _Forward(Sound):
    """Only ever read on. Otherwise soundfile seeks after each read, which a wrong header breaks."""

    damaged = False

    def seekable(self) -> bool:
        return False

    def next_block(self) -> Real:
        """Empty at the end, or after damage."""
        parts = [np.empty((0, self.channels), np.float32)]
        with self.guarded(), mp3.hushed() if "MPEG" in self.subtype else nullcontext():
            try:
                while len(parts) <= _READS and not self.damaged:
                    if not len(part := self.read(_READ, "float32", always_2d=True)):
                        break
                    parts.append(part)
            except soundfile.LibsndfileError:
                self.damaged = True
        return np.concatenate(parts)


def _open(raw: IO[bytes], mended: headers.Mended | None) -> _Forward:
    """Never by name, so that neither the name's encoding nor its extension matters."""
    (file := mended or raw).seek(0)
    try:
        with mp3.hushed():
            return _Forward(file)
    except soundfile.LibsndfileError as error:
        cause = error.error_string.strip(" .").lower().replace(". ", ": ")
        raise _UnfitError(
            f"cannot decode the audio ({cause}); it may be truncated or of another kind"
        ) from None


def _rehearse(file: _Forward, raw: IO[bytes], stated: int) -> None:
    """libsndfile stops an MP3 at its stated or guessed length, and a FLAC at any damage."""
    decoded = sum(iter(lambda: len(file.next_block()), 0))
    if file.format == "MP3":
        unread = raw.read(1 << 16)
        if len(unread) >= 512 and b"APETAGEX" not in unread[:2048]:
            raise _UnfitError(
                "only its first part can be decoded "
                "(it is joined from several, or does not state its length)"
            )
    elif file.damaged or decoded < stated:
        raise _UnfitError("cannot decode the audio; it is truncated or damaged")


def _cut_short(file: soundfile.SoundFile, data: mmap, decoded: int) -> bool:
    """libsndfile opens a truncated file without complaint, and says so only in its log."""
    log = file.extra_info
    if claim := re.search(r"(?:data|SSND|riff|Riff size) *: (\d+) \(should be (\d+)\)", log):
        return int(claim[2]) < int(claim[1]) < headers.UNKNOWN_SIZE
    if file.format == "OGG":
        return file.frames > 1 << 60 or "lacks an end-of-stream" in log or "Junk after" in log
    if "MPEG" in file.subtype:  # Without a Xing or Info tag, its length is only a guess.
        tagged = re.search(rb"\0\0(Xing|Info)\0\0\0", data[: 1 << 20])
        return decoded < 0.98 * file.frames and bool(tagged)
    return "does not match" in log or bool(decoded < file.frames < 1 << 60)
