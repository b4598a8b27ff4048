"""Write audio files."""

import errno
import io
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import IO, Literal, NamedTuple

import numpy as np
import soundfile

from audiosep.checks import file_name
from audiosep.dsp.resample import resampled
from audiosep.errors import PresetError
from audiosep.files.decode import read_audio
from audiosep.files.decode.headers import mapped
from audiosep.files.encode import lossy, tagging, wav
from audiosep.files.metadata import Metadata
from audiosep.files.sndfile import Sound
from audiosep.runtime.arrays import Real
from audiosep.runtime.signal import Signal, chunks, peak

WAV_LIMIT = 2**32 - 2**16
"""Bytes of samples past which a WAV's sizes overflow, and RF64 is written."""

_OVERSHOOT = 3
"""A lossy file's peak is never this many times that of its audio, so a quiet one is not decoded."""
_HEADROOM = 0.98
"""Aimed at when a lossy file clips, since the codec's error changes with the gain."""

_UNTAGGED = Metadata()
_TAGGERS = {"flac": tagging.flac, "mp3": tagging.mp3, "opus": tagging.opus}


class Encoding(NamedTuple):
    format: Literal["wav", "flac", "mp3", "opus"] = "wav"
    bits: Literal["16", "24", "float"] | None = "float"
    """`None` for a lossy format."""

    @property
    def name(self) -> str:
        return "Opus" if self.format == "opus" else self.format.upper()

    def gain(self, stems: list[Signal]) -> float:
        """The one gain under which none of `stems` clips on its way in."""
        if self.bits == "float":
            return 1.0
        return min(1.0, (1 - 2.0 ** (1 - int(self.bits or 16))) / (max(map(peak, stems)) or 1))

    def rate(self, rate: int) -> int:
        """That of the files, for audio at `rate`."""
        return lossy.rate_for(self.format, rate)


def write_audio(
    target: Path | io.BytesIO,
    audio: Signal,
    rate: int,
    encoding: Encoding,
    gain: float = 1,
    metadata: Metadata = _UNTAGGED,
) -> None:
    """Write `audio` (channel, sample). Failure raises `OSError`."""
    if (held := encoding.rate(rate)) != rate:
        metadata = replace(metadata, time=metadata.time and round(metadata.time * held / rate))
    parts = (one if gain == 1 else one * gain for one in chunks(resampled(audio, rate, held)))
    with target.open("wb") if isinstance(target, Path) else nullcontext(target) as file:
        if encoding.format == "wav":
            width = {"16": 2, "24": 3}.get(encoding.bits or "", 4)
            large = width * audio.shape[0] * audio.shape[1] > WAV_LIMIT
            file.write(wav.header(audio.shape, rate, width, metadata, large))
            wav.write_samples(file, parts, width)
            return
        with tempfile.TemporaryFile(dir=target.parent if isinstance(target, Path) else None) as raw:
            _compress(raw, parts, len(audio), held, encoding)
            raw.flush()
            with mapped(raw) as data:
                _TAGGERS[encoding.format](data, file, metadata)


def _compress(
    raw: IO[bytes], parts: Iterable[Real], channels: int, rate: int, encoding: Encoding
) -> None:
    lossless = {"format": "FLAC", "subtype": f"PCM_{encoding.bits}"}
    settings = lossy.SETTINGS.get(encoding.format, lossless)
    try:
        with Sound(raw, "w", rate, channels, **settings) as file:
            for part in parts:
                file.write((lossy.in_opus_order(part) if encoding.format == "opus" else part).T)
    except soundfile.LibsndfileError as error:
        raise OSError(errno.EIO, error.error_string) from None


def encode(audio: Signal, rate: int, encoding: Encoding) -> bytes:
    """The same as bytes, turned down if it would clip."""
    write_audio(encoded := io.BytesIO(), audio, rate, encoding, encoding.gain([audio]))
    return encoded.getvalue()


def holds(encoding: Encoding, rate: int, channels: int, speakers: int = 0) -> bool:
    """Whether the format can hold such audio. libsndfile says so only once it is written to."""
    try:
        if encoding.format != "wav":
            moment = np.zeros((channels, 1), np.float32)
            _compress(io.BytesIO(), [moment], channels, encoding.rate(rate), encoding)
    except OSError:
        return False
    return lossy.takes(encoding.format, channels, speakers)


class Written(NamedTuple):
    files: dict[str, str]
    """By the stem's name."""
    gain: float


def write_stems(
    folder: Path,
    stems: dict[str, Signal],
    rate: int,
    encoding: Encoding,
    metadata: Mapping[str, Metadata] | None = None,
    names: Mapping[str, str] | None = None,
) -> Written:
    """`metadata` has each stem's, and `names` its file's without the extension, by its own name."""
    files = {n: f"{file_name(names[n] if names else n)}.{encoding.format}" for n in stems}
    if len({file.casefold() for file in files.values()}) < len(files):
        raise PresetError(f"two of the stems {', '.join(files)} would share a file; rename one.")
    each = {
        folder / files[name]: (stem, rate, metadata[name] if metadata else _UNTAGGED)
        for name, stem in stems.items()
    }
    return Written(files, write_unclipped(each, encoding))


def write_unclipped(
    files: Mapping[Path, tuple[Signal, int, Metadata]], encoding: Encoding
) -> float:
    """Write each file's audio at its rate, and return the one gain under which none clips."""
    gain = encoding.gain([audio for audio, _, _ in files.values()])
    while True:
        for path, (audio, rate, metadata) in files.items():
            write_audio(path, audio, rate, encoding, gain, metadata)
        loudest = max(_peak(path, audio, encoding, gain) for path, (audio, _, _) in files.items())
        if loudest <= 1:
            return gain
        gain *= _HEADROOM / loudest


def _peak(path: Path, audio: Signal, encoding: Encoding, gain: float) -> float:
    """Of the file that `audio` was written to, as a player decodes it; 0 if it cannot clip."""
    if encoding.bits or _OVERSHOOT * gain * peak(audio) < 1:
        return 0
    decoded, rate, _ = read_audio(path)
    return peak(resampled(decoded, rate, 48000 if encoding.format == "opus" else rate))
