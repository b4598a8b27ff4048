"""`debleed`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from audiosep.api.align import Rates, as_takes, by_name
from audiosep.checks import MAX_CHANNELS
from audiosep.errors import InputError, PresetError
from audiosep.pipeline import debleed as pipeline
from audiosep.pipeline import episode
from audiosep.pipeline.align import Timing
from audiosep.run import Progress
from audiosep.runtime.arrays import Real


@dataclass(frozen=True)
class Cleaned:
    """Tracks without their bleed, and what was taken out."""

    tracks: dict[str, Real]
    """Float32 audio by name, each shaped as it came."""
    bleed: dict[str, pipeline.Bleed]
    """By name: `removed_db`, against the track as it came, and its `sources`' shares."""
    warnings: list[str]
    timing: dict[str, Timing] = field(default_factory=dict)
    """By name, as `align` gives it."""
    decisions: list[dict[str, Any]] = field(default_factory=list)
    """Each guess about the tracks, with its runner-up."""
    mixdown: Real | None = None
    """If it was asked for, the tracks in step and added up: (sample,), or (sample, 2) if any is
    stereo. It has the highest of their rates, and is not kept from clipping; `finish` does that."""


def debleed(
    tracks: Mapping[str, ArrayLike] | Sequence[ArrayLike] | ArrayLike,
    rate: Rates,
    *,
    strength: float = 1,
    progress: Progress | None = None,
    align: bool = True,
    denoise: bool = False,
    dereverb: bool = False,
    mixdown: Literal["as recorded", "levelled"] | None = None,
) -> Cleaned:
    """Take the other sources out of each close microphone of one performance.

    Args:
        tracks: by name or in a list, each shaped (sample,) or (sample, channel); or one array
            (sample, channel) with a track in each channel. They may have any levels.
            Those without names are called `track_1`, `track_2` and so on.
        rate: the sample rate in hertz; or one for each track, by name or in a list.
        strength: the part of the bleed to take out, from 0 to 1.
        progress: called with the fraction done and the name of the present step.
        align: whether to find the start and clock of each track that is given on its own.
        denoise: also take the noise out of each track, which must be of talk.
        dereverb: also take the late reverberation out of each track.
        mixdown: also add the tracks up, `as recorded`, or `levelled` to one loudness.

    Raises:
        InputError: a track is empty or not finite, or there are too few or too many.
        PresetError: `strength` or `mixdown` is out of range.
    """
    if not 0 <= strength <= 1:
        raise PresetError(f"strength must be from 0 to 1, not {strength}.")
    if mixdown not in (None, "as recorded", "levelled"):
        raise PresetError(f"mixdown must be 'as recorded' or 'levelled', not {mixdown!r}.")
    named, apart = by_name(tracks), isinstance(tracks, Mapping | Sequence)
    takes = as_takes(named, rate)
    widths = {name: len(take.audio) for name, take in takes.items()}
    if (channels := sum(widths.values())) > MAX_CHANNELS:
        raise InputError(
            f"the tracks have {channels} channels, and the limit is {MAX_CHANNELS}; drop some."
        )
    if mixdown and max(widths.values()) > 2:
        raise InputError("only mono and stereo tracks can be mixed down; split the others.")
    steps = [step for step in episode.STEPS if {"denoise": denoise, "dereverb": dereverb}[step]]
    first, second = (episode.share(progress, k, 1 + bool(steps)) for k in range(2))
    found = pipeline.debleed(takes, widths, strength, _joined, first, align=align and apart)
    lay = found.arrangement
    done, doubts = episode.polished(found.cleaned, lay, widths, steps, _joined, second)
    cleaned = {name: one[:, :].T.reshape(np.shape(named[name])) for name, one in done.items()}
    warnings, mixed = lay.warnings + found.warnings + doubts, None
    if mixdown:
        mix = episode.mixdown(done, lay, widths, level=mixdown == "levelled")
        mixed = mix.audio[:, :].T if len(mix.audio) > 1 else mix.audio[:, :][0]
        warnings += mix.warnings
    decisions = lay.decisions + found.decisions
    return Cleaned(cleaned, found.bleed, warnings, lay.timings, decisions, mixed)


def _joined(pieces: Iterator[Any]) -> list[Real]:
    return [np.hstack(parts) for parts in zip(*pieces, strict=True)]
