"""`debleed`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from audiosep.checks import MAX_CHANNELS, as_channels
from audiosep.errors import InputError, PresetError
from audiosep.pipeline import debleed as pipeline
from audiosep.run import Progress
from audiosep.runtime.arrays import Real
from audiosep.runtime.signal import Lazy, resized


@dataclass(frozen=True)
class Cleaned:
    """Tracks without their bleed, and what was taken out."""

    tracks: dict[str, Real]
    """Float32 audio by name, each shaped as it came."""
    bleed: dict[str, pipeline.Bleed]
    """By name: `removed_db`, against the track as it came, and its `sources`' shares."""
    warnings: list[str]


def debleed(
    tracks: Mapping[str, ArrayLike] | Sequence[ArrayLike] | ArrayLike,
    rate: float,
    *,
    strength: float = 1,
    progress: Progress | None = None,
) -> Cleaned:
    """Take the other sources out of each close microphone of one performance.

    Args:
        tracks: by name or in a list, each shaped (sample,) or (sample, channel); or one array
            (sample, channel) with a track in each channel. They begin together, at any levels.
            Those without names are called `track_1`, `track_2` and so on.
        rate: the sample rate in hertz.
        strength: the part of the bleed to take out, from 0 to 1.
        progress: called with the fraction done and the name of the present step.

    Raises:
        InputError: a track is empty or not finite, or there are too few or too many.
        PresetError: `strength` is out of range.
    """
    if not 0 <= strength <= 1:
        raise PresetError(f"strength must be from 0 to 1, not {strength}.")
    if not isinstance(tracks, Mapping):
        listed = tracks if isinstance(tracks, Sequence) else as_channels(tracks, rate)
        tracks = {f"track_{k}": one for k, one in enumerate(listed, 1)}
    given = {name: as_channels(one, rate, name) for name, one in tracks.items()}
    if len(given) < 2:
        raise InputError("bleed is found by comparing tracks; give at least two.")
    widths = {name: len(one) for name, one in given.items()}
    if (channels := sum(widths.values())) > MAX_CHANNELS:
        raise InputError(
            f"the tracks have {channels} channels, and the limit is {MAX_CHANNELS}; drop some."
        )
    samples = max(one.shape[1] for one in given.values())
    padded, pieces = [resized(one, samples) for one in given.values()], list[Real]()
    audio = Lazy((channels, samples), lambda a, b: np.vstack([one[:, a:b] for one in padded]))
    bleed, doubts = pipeline.debleed(audio, rate, widths, strength, pieces.append, progress)
    each = np.split(np.hstack(pieces), np.cumsum(list(widths.values()))[:-1])
    cleaned = {
        name: whole[:, : one.shape[1]].T.reshape(np.shape(tracks[name]))
        for (name, one), whole in zip(given.items(), each, strict=True)
    }
    short = [name for name, one in given.items() if one.shape[1] < samples]
    padding = [f"{name} is shorter than the longest track; it was padded." for name in short]
    return Cleaned(cleaned, bleed, padding + doubts)
