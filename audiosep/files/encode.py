"""Write audio files."""

import errno
import io
import os
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import soundfile

from audiosep.checks import file_name
from audiosep.errors import PresetError
from audiosep.runtime.signal import Signal, chunks, peak

_SET_ADD_PEAK_CHUNK = 0x1050

WAV_LIMIT = 2**32 - 2**16
"""Bytes of samples past which a WAV's sizes overflow, and RF64 is written."""


class Encoding(NamedTuple):
    format: Literal["wav", "flac"] = "wav"
    bits: Literal["16", "24", "float"] = "float"

    def gain(self, stems: list[Signal]) -> float:
        """The one gain under which none of `stems` clips."""
        if self.bits == "float":
            return 1.0
        return min(1.0, (1 - 2.0 ** (1 - int(self.bits))) / (max(map(peak, stems)) or 1))


def write_audio(
    target: Path | io.BytesIO, audio: Signal, rate: int, encoding: Encoding, gain: float = 1
) -> None:
    """Write `audio` (channel, sample). Failure raises `OSError`."""
    width = 4 if encoding.bits == "float" else int(encoding.bits) // 8
    container = encoding.format.upper()
    if container == "WAV" and width * audio.shape[0] * audio.shape[1] > WAV_LIMIT:
        container = "RF64"
    subtype = "FLOAT" if encoding.bits == "float" else f"PCM_{encoding.bits}"
    flags = os.O_RDWR | os.O_CREAT | os.O_TRUNC | getattr(os, "O_BINARY", 0)
    handle = os.open(target, flags, 0o666) if isinstance(target, Path) else target
    try:
        with soundfile.SoundFile(handle, "w", rate, len(audio), subtype, format=container) as file:
            if container == "WAV":  # Its PEAK chunk holds the time, so that two runs would differ.
                soundfile._snd.sf_command(file._file, _SET_ADD_PEAK_CHUNK, soundfile._ffi.NULL, 0)
            for chunk in chunks(audio):
                file.write(chunk.T * gain)
    except (soundfile.LibsndfileError, AssertionError) as error:  # The second is a short write.
        system = getattr(error, "code", 2) == 2
        cause = "the disk is full, or the file too large" if system else str(error)
        raise OSError(errno.EIO, cause) from None


def encode(audio: Signal, rate: int, encoding: Encoding) -> bytes:
    """The same as bytes, turned down if it would clip."""
    write_audio(encoded := io.BytesIO(), audio, rate, encoding, encoding.gain([audio]))
    return encoded.getvalue()


def holds(encoding: Encoding, rate: int, channels: int) -> bool:
    """Whether the format can hold such audio. libsndfile says so only once it is written to."""
    try:
        encode(np.zeros((channels, 1), np.float32), rate, encoding)
    except OSError:
        return False
    return True


class Written(NamedTuple):
    files: dict[str, str]
    """By the stem's name."""
    gain: float


def write_stems(folder: Path, stems: dict[str, Signal], rate: int, encoding: Encoding) -> Written:
    files = {name: f"{file_name(name)}.{encoding.format}" for name in stems}
    if len({file.casefold() for file in files.values()}) < len(files):
        raise PresetError(f"two of the stems {', '.join(files)} would share a file; rename one.")
    gain = encoding.gain(list(stems.values()))
    for name, stem in stems.items():
        write_audio(folder / files[name], stem, rate, encoding, gain)
    return Written(files, gain)
