"""Write audio files."""

import errno
import io
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
import soundfile

from audiosep.dsp.resample import resampled
from audiosep.files.decode import Excerpt, read_audio
from audiosep.files.decode.headers import mapped
from audiosep.files.encode import lossy, muxing, tagging, wav
from audiosep.files.endings import CONTAINERS
from audiosep.files.metadata import Metadata
from audiosep.files.sndfile import Sound
from audiosep.files.spool import HEADER_ROOM, Spooled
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
    format: str = "wav"
    """The files' ending."""
    bits: str | None = "float"
    """16, 24 or float; `None` for a lossy format."""
    video: muxing.Video | None = None
    """Whose sound is replaced."""

    @property
    def codec(self) -> str:
        return CONTAINERS[self.format].codec if self.format in CONTAINERS else self.format

    @property
    def name(self) -> str:
        return "Opus" if self.format == "opus" else self.format.upper()

    def gain(self, stems: list[Signal], *, floats: bool = False) -> float:
        """The one gain under which none of `stems` clips on its way in. `floats` cannot, but may
        be held to full scale too."""
        if self.bits == "float":
            return 1 / max(1.0, *map(peak, stems)) if floats else 1.0
        return min(1.0, (1 - 2.0 ** (1 - int(self.bits or 16))) / (max(map(peak, stems)) or 1))

    def rate(self, rate: int) -> int:
        """That of the files, for audio at `rate`."""
        return lossy.rate_for(self.codec, rate)


FLOATS = Encoding()
"""The samples are written as they are held."""


def write_audio(
    target: Path | io.BytesIO,
    audio: Signal,
    rate: int,
    encoding: Encoding,
    gain: float = 1,
    metadata: Metadata = _UNTAGGED,
) -> None:
    """Write `audio` (channel, sample). Failure raises `OSError`."""
    metadata = metadata.at_rate(rate, held := encoding.rate(rate))
    audio = resampled(audio, rate, held)
    if isinstance(audio, Spooled) and isinstance(target, Path) and (encoding, gain) == (FLOATS, 1):
        large = 4 * audio.shape[0] * audio.shape[1] > WAV_LIMIT
        header = wav.header(audio.shape, held, 4, metadata, large, HEADER_ROOM)
        if audio.spool.become(target, header):
            return
    parts = (one if gain == 1 else one * np.float32(gain) for one in chunks(audio))
    if encoding.format in CONTAINERS:
        assert isinstance(target, Path)
        _through_ffmpeg(target, parts, audio.shape, held, encoding, metadata)
        return
    with target.open("wb") if isinstance(target, Path) else nullcontext(target) as file:
        if encoding.format == "wav":
            _wav(file, parts, audio.shape, held, encoding.bits, metadata)
            return
        with tempfile.TemporaryFile(dir=target.parent if isinstance(target, Path) else None) as raw:
            _compress(raw, parts, len(audio), held, encoding)
            raw.flush()
            with mapped(raw) as data:
                _TAGGERS[encoding.format](data, file, metadata)


def _wav(
    file: IO[bytes],
    parts: Iterable[Real],
    shape: tuple[int, ...],
    rate: int,
    bits: str | None,
    metadata: Metadata,
) -> None:
    width = {"16": 2, "24": 3}.get(bits or "", 4)
    size = width * shape[0] * shape[1]
    file.write(wav.header(shape, rate, width, metadata, size > WAV_LIMIT))
    wav.write_samples(file, parts, width)
    file.write(bytes(size % 2))


def _through_ffmpeg(
    target: Path,
    parts: Iterable[Real],
    shape: tuple[int, ...],
    rate: int,
    encoding: Encoding,
    metadata: Metadata,
    seconds: float | None = None,
) -> None:
    def feed(pipe: IO[bytes]) -> None:
        _wav(pipe, parts, shape, rate, "float", Metadata(speakers=metadata.speakers))

    muxing.write(target, encoding.format, feed, (shape[0], rate), metadata, encoding.video, seconds)


def rehearse(target: Path, encoding: Encoding, rate: int, channels: int, speakers: int) -> str:
    """Have ffmpeg write a moment of silence. Returns its complaint, if it fails."""
    rate = encoding.rate(rate)
    moment, layout = np.zeros((channels, rate // 5), np.float32), Metadata(speakers=speakers)
    try:
        _through_ffmpeg(target, [moment], moment.shape, rate, encoding, layout, 0.2)
    except OSError as error:
        return str(error.strerror)
    return ""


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
        if encoding.format in _TAGGERS:
            moment = np.zeros((channels, 1), np.float32)
            _compress(io.BytesIO(), [moment], channels, encoding.rate(rate), encoding)
    except OSError:
        return False
    return lossy.takes(encoding.codec, channels, speakers)


def write_unclipped(
    files: Mapping[Path, tuple[Signal, int, Metadata]], encoding: Encoding, *, floats: bool = False
) -> float:
    """Write each file's audio at its rate, and return the one gain under which none clips."""
    gain = encoding.gain([audio for audio, _, _ in files.values()], floats=floats)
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
    return peak(played(path, encoding)[0])


def played(path: Path, encoding: Encoding) -> tuple[Signal, int]:
    """The sound that was written to `path`, as a player decodes it, and its rate."""
    decoded, rate, _ = read_audio(path, Excerpt(track=encoding.video and encoding.video.place))
    own = 48000 if encoding.format == "opus" else rate
    return resampled(decoded, rate, own), own
