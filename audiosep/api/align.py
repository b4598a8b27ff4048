"""`align`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from audiosep.checks import as_channels
from audiosep.errors import InputError
from audiosep.pipeline.align import Timing, in_step
from audiosep.run import Progress
from audiosep.runtime.arrays import Real
from audiosep.runtime.signal import chunks
from audiosep.tasks.tracks import Take

Rates = float | Mapping[str, float] | Sequence[float]


@dataclass(frozen=True)
class Aligned:
    """Tracks in step, and how they lay."""

    tracks: dict[str, Real]
    """Float32 audio by name, all of one length, each with the channels that it had."""
    rate: float
    """The first track's."""
    timing: dict[str, Timing]
    """By name, against the first: `state`, `offset_seconds`, `drift_ppm`, `dropouts`, `pieces`."""
    warnings: list[str] = field(default_factory=list)
    """Of sound that was left out, and of offsets that are in doubt."""


def align(
    tracks: Mapping[str, ArrayLike] | Sequence[ArrayLike],
    rate: Rates,
    *,
    progress: Progress | None = None,
) -> Aligned:
    """Put recordings of one performance on the first one's clock, by their sound.

    They come back at its rate, from the earliest start to the latest end.

    Args:
        tracks: by name or in a list, each shaped (sample,) or (sample, channel). Those without
            names are called `track_1`, `track_2` and so on.
        rate: the sample rate in hertz; or one for each track, by name or in a list.
        progress: called with the fraction done and the name of the present step.

    Raises:
        InputError: a track is empty or not finite, or shares no sound with the others.
    """
    named = by_name(tracks)
    found, laid, _ = in_step(as_takes(named, rate), progress)
    whole = {name: np.hstack([*chunks(audio)]).T for name, audio in laid.items()}
    shaped = {name: one if np.ndim(named[name]) > 1 else one[:, 0] for name, one in whole.items()}
    return Aligned(shaped, found.rate, found.timings, found.warnings + found.cuts)


def by_name(
    tracks: Mapping[str, ArrayLike] | Sequence[ArrayLike] | ArrayLike,
) -> Mapping[str, ArrayLike]:
    """One array has a track in each channel."""
    if isinstance(tracks, Mapping):
        return tracks
    listed = tracks if isinstance(tracks, Sequence) else as_channels(tracks, 1)
    return {f"track_{k}": one for k, one in enumerate(listed, 1)}


def as_takes(tracks: Mapping[str, ArrayLike], rate: Rates) -> dict[str, Take]:
    """Two or more tracks, checked."""
    if len(tracks) < 2:
        raise InputError("tracks are compared with each other; give at least two.")
    if isinstance(rate, Mapping):
        rates = [rate[name] for name in tracks if name in rate]
    else:
        rates = np.ravel(rate).tolist() * (1 if np.ndim(rate) else len(tracks))
    if len(rates) != len(tracks):
        raise InputError(f"give one sample rate, or one for each of {', '.join(tracks)}.")
    pairs = zip(tracks.items(), rates, strict=True)
    return {name: Take(as_channels(one, own, name), own) for (name, one), own in pairs}
