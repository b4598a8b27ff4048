"""Audio at another rate, and masks on another grid."""

import numpy as np

from audiosep.dsp.clock import Clock, on_clock
from audiosep.dsp.sinc import EXACT, GOOD
from audiosep.dsp.stft import OVERLAP, Stft
from audiosep.runtime.arrays import Real
from audiosep.runtime.signal import Signal


def resampled(audio: Signal, rate: float, target: float, reach: int = EXACT) -> Signal:
    """`audio` (channel, sample) at the rate `target`, with no delay; computed as it is sliced."""
    if rate == target:
        return audio
    return on_clock(
        audio, rate, Clock.line(), target, int(-(-audio.shape[1] * target // rate)), reach
    )


def downsample(audio: Real, rate: float, most: float) -> tuple[Real, float]:
    """`audio` (channel, sample) at a rate no higher than `most`, for analysis; and that rate."""
    return resampled(audio, rate, min(rate, most), GOOD)[:, :], min(rate, most)


def regrid(mask: Real, source: Stft, target: Stft, frames: int) -> Real:
    """`mask` (frequency, time) of one transform, interpolated to `frames` frames of another.

    Frequencies that `source` lacks take the mean of its top octave.
    """
    centre = OVERLAP / 2 - 1
    seconds = (np.arange(frames) - centre) * target.hop / target.rate
    mask = between(mask.T, seconds * source.rate / source.hop + centre).T
    bins = target.frequencies / source.frequencies[1]
    return extend(between(mask, bins[bins <= len(mask)]), len(bins))


def extend(mask: Real, bins: int) -> Real:
    """`mask` (frequency, time), continued to `bins` with the mean of its top octave."""
    return np.concatenate([mask, np.tile(mask[len(mask) // 2 :].mean(0), (bins - len(mask), 1))])


def between(rows: Real, positions: Real) -> Real:
    """`rows` (row, column), interpolated in a line at the fractional rows in `positions`."""
    positions = positions.clip(0, len(rows) - 1)
    below = positions.astype(int)
    weight = (positions - below).astype(np.float32)[:, None]
    return (1 - weight) * rows[below] + weight * rows[np.minimum(below + 1, len(rows) - 1)]
