"""`finish`."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from audiosep.checks import as_channels
from audiosep.errors import InputError, PresetError
from audiosep.files.decode import WHOLE
from audiosep.files.encode import Encoding
from audiosep.files.endings import bits_of, format_of
from audiosep.files.finish import Delivered, Result, checked, converted, deliver, picture_for
from audiosep.files.metadata import Metadata, read_metadata
from audiosep.files.output import one_file
from audiosep.pipeline.finish import Finish, Leveller
from audiosep.runtime.arrays import Real
from audiosep.runtime.signal import chunks


@dataclass(frozen=True)
class Finished:
    """Audio that is ready to be played or published."""

    audio: Real
    """Float32, shaped (sample, channel), or (sample,) if it came so or was made mono."""
    rate: float
    loudness: float | None
    """In LUFS, if one was asked for and the audio is not silent; of a lossy file, once decoded."""
    true_peak: float | None
    """The same in dBTP."""
    warnings: list[str]


def finish(
    audio: ArrayLike,
    rate: float,
    *,
    loudness: float | None = None,
    to_rate: int | None = None,
    mono: bool = False,
    to: str | PathLike[str] | None = None,
    source: str | PathLike[str] | None = None,
    force: bool = False,
) -> Finished:
    """Bring a stem, a remix or a mixdown to a loudness, a rate and a layout, and perhaps write it.

    Without a `loudness`, audio that would clip is turned down, with a warning.

    Args:
        audio: shaped (sample,) or (sample, channel).
        rate: its sample rate in hertz.
        loudness: in LUFS, by ITU-R BS.1770. True peaks are then limited to under -1 dBTP.
        to_rate: the result's sample rate.
        mono: whether the result has one channel.
        to: a file to write, whole or not at all, in the format of its ending.
        source: the file that the audio came from. `to` gets its tags and cover, and if both are
            videos, its picture, subtitles and chapters.
        force: replace a file at `to` that audiosep did not write.

    Raises:
        InputError: the audio is empty or not finite, or there is no `source`.
        PresetError: a setting or the ending is wrong.
        OutputError: the file cannot be written, or is not to be replaced.
    """
    given, wanted = as_channels(audio, rate), Finish(loudness, to_rate, mono)
    if to is not None:
        done = _written(
            given, rate, wanted, Path(to), None if source is None else Path(source), force
        )
    elif source is not None:
        raise PresetError("`source` gives its tags and picture to a file; give `to` too.")
    else:
        done = _in_memory(converted(Result(given, rate, Metadata()), wanted), loudness)  # type: ignore[arg-type]
    [result], level = done.results.values(), next(iter(done.levels.values()), None)
    samples = np.hstack([*chunks(result.audio)]).T * np.float32(done.gain)
    clipped = [f"The audio would clip, so it has a gain of {done.gain:.4f}."] * (done.gain < 1)
    return Finished(
        samples[:, 0] if mono or np.ndim(audio) == 1 else samples,
        result.rate,
        level.loudness if level else None,
        level.true_peak if level else None,
        done.warnings + clipped,
    )


def _in_memory(result: Result, loudness: float | None) -> Delivered:
    if loudness is None:
        return Delivered({Path(): result}, Encoding().gain([result.audio], floats=True), {}, [])
    leveller = Leveller(result.audio, result.rate, loudness)
    level, result = leveller.level, result._replace(audio=leveller.audio)
    return Delivered({Path(): result}, 1, {"": level}, level.warnings("The audio", loudness))


def _written(
    audio: Real, rate: float, wanted: Finish, to: Path, source: Path | None, force: bool
) -> Delivered:
    if not to.suffix:
        raise PresetError(f"{to}: it has no ending; add one, such as .wav.")
    if rate % 1:
        raise InputError(f"a file's sample rate is a whole number, not {rate}.")
    if source and not source.is_file():
        raise InputError(f"{source}: there is no such file; check the path.")
    format, rate = format_of(to), int(rate)
    tags = read_metadata(source, WHOLE, rate) if source else Metadata()
    speakers = tags.speakers * (tags.speakers.bit_count() == len(audio))
    encoding = Encoding(format, bits_of(format), picture_for(format, source) if source else None)
    encoding = checked(encoding, wanted, to, rate, len(audio), speakers)
    result = Result(audio, rate, Metadata(tags.tags, speakers, cover=tags.cover))
    with one_file(to, [source] if source else [], force=force) as staging:
        return deliver({staging / to.name: result}, encoding, wanted, mixed=True)
