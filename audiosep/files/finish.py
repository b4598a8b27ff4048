"""Write results as they are delivered: at their rate, layout and loudness, and never clipped."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from audiosep.dsp.loudness import measure
from audiosep.dsp.resample import resampled
from audiosep.errors import OutputError, PresetError
from audiosep.files import encode
from audiosep.files.encode import Encoding, muxing
from audiosep.files.endings import CONTAINERS
from audiosep.files.metadata import Metadata
from audiosep.files.scratch import scratch_folder
from audiosep.files.spool import spooled
from audiosep.pipeline.finish import MARGIN, Finish, Level, Leveller, in_mono
from audiosep.runtime.signal import Signal

_ENCODINGS = 6
"""The most times that a lossy file is encoded to get its loudness and peaks right."""

_LOSSY_MARGIN = 0.6
"""In dB, for the peaks that an encoder raises. More would save encodings, but limit harder."""


class Result(NamedTuple):
    audio: Signal
    rate: int
    metadata: Metadata
    floor: Callable[[], float] | None = None
    """Gives the loudness under which it is nearly empty."""


class Delivered(NamedTuple):
    results: dict[Path, Result]
    """As they went to the encoder, but for the `gain`."""
    gain: float
    """That all have, so that none clips."""
    levels: dict[str, Level]
    """By the file's name, if there was a loudness to meet."""
    warnings: list[str]


def checked(
    encoding: Encoding, finish: Finish, label: object, rate: int, channels: int, speakers: int = 0
) -> Encoding:
    """An `encoding` that is sure to hold such audio once it is finished, and any video with it."""
    rate, (channels, speakers) = (
        finish.rate or rate,
        (1, 0) if finish.mono else (channels, speakers),
    )
    if finish.rate and encoding.rate(rate) != rate:
        raise PresetError(
            f"{encoding.name} cannot hold {rate} Hz; leave out --rate, or make it "
            f"{encoding.rate(rate)}."
        )
    if not encode.holds(encoding, rate, channels, speakers):
        raise OutputError(
            f"{label}: {encoding.name} cannot hold {channels} channel(s) at {rate} Hz; use "
            f"{'--mono, or ' * (channels > 2)}--format wav."
        )
    if encoding.format not in CONTAINERS:
        return encoding
    tries = [encoding]
    if video := encoding.video:
        tries.append(encoding._replace(video=video._replace(converted=True)))
    with scratch_folder() as folder:
        for one in tries:
            if not (cause := encode.rehearse(folder / "trial", one, rate, channels, speakers)):
                return one
    raise OutputError(
        f"{label}: {encoding.name} cannot hold its {'streams' if video else 'sound'} ({cause}); "
        f"use {'its own ending, or .mkv' if video else '.wav or .flac'}."
    )


def picture_for(format: str, path: Path, *tracks: int | None) -> muxing.Video | None:
    """The video at `path`, if it is one and the format takes it. Its `tracks` give way."""
    if format not in CONTAINERS or not CONTAINERS[format].pictures:
        return None
    if not path.is_file():
        raise PresetError(
            "a picture cannot be copied from a pipe; name a file, or write sound alone, "
            "such as .m4a."
        )
    return muxing.video_at(path, [track for track in tracks if track])


def converted(result: Result, finish: Finish) -> Result:
    """With the `finish`'s channels and rate."""
    audio, rate, metadata, floor = result
    if finish.mono and len(audio) > 1:
        audio, metadata = in_mono(audio, metadata.speakers), replace(metadata, speakers=0, ixml=b"")
    if finish.rate and finish.rate != rate:
        audio = spooled(resampled(audio, rate, finish.rate))
        rate, metadata = int(finish.rate), metadata.at_rate(rate, finish.rate)
    return Result(audio, rate, metadata, floor)


def deliver(
    files: Mapping[Path, Result], encoding: Encoding, finish: Finish, *, mixed: bool = False
) -> Delivered:
    """Write the `files`. What is `mixed` will be played as it is, so not even floats may clip."""
    results = {}
    for path, one in files.items():
        results[path] = converted(one, replace(finish, rate=encoding.rate(finish.rate or one.rate)))
    if finish.loudness is None:
        each = {path: one[:3] for path, one in results.items()}
        return Delivered(results, encode.write_unclipped(each, encoding, floats=mixed), {}, [])
    levels, warnings = {}, []
    for path, one in results.items():
        leveller = _write_at(finish.loudness, path, one, encoding)
        results[path], levels[path.name] = one._replace(audio=leveller.audio), leveller.level
        warnings += leveller.level.warnings(path.name, finish.loudness)
    return Delivered(results, 1.0, levels, warnings)


def _write_at(loudness: float, path: Path, result: Result, encoding: Encoding) -> Leveller:
    audio, rate, metadata, floor = result
    margin = MARGIN if encoding.bits else _LOSSY_MARGIN
    leveller = Leveller(audio, rate, loudness, metadata.speakers, floor, margin)
    for left in reversed(range(_ENCODINGS)):
        encode.write_audio(path, leveller.audio, rate, encoding, 1, metadata)
        if encoding.bits:
            break
        heard = measure(*encode.played(path, encoding), metadata.speakers)
        if not leveller.mended(heard, again=left > 0):
            break
    return leveller
