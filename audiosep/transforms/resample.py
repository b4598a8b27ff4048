"""Analyse at one rate, and mask at another."""

import numpy as np

from audiosep.runtime.arrays import Real
from audiosep.transforms.stft import OVERLAP, Stft

_FAST_SIZES = np.sort([odd << shift for odd in (16, 18, 20, 25, 27, 30) for shift in range(32)])


def downsample(audio: Real, rate: float, wanted: float) -> tuple[Real, float]:
    """`audio` (channel, sample) at a rate near `wanted`, and that rate. It is never raised."""
    size = int(_FAST_SIZES[np.searchsorted(_FAST_SIZES, audio.shape[1])])
    smaller = int(_FAST_SIZES[np.abs(_FAST_SIZES - size * wanted / rate).argmin()])
    if smaller >= size:
        return audio, rate
    slow = np.fft.irfft(np.fft.rfft(audio, size, norm="forward"), smaller, norm="forward")
    return slow[:, : -(-audio.shape[1] * smaller // size)], rate * smaller / size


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
    """`rows`, interpolated at fractional `positions`."""
    positions = positions.clip(0, len(rows) - 1)
    below = positions.astype(int)
    weight = (positions - below).astype(np.float32)[:, None]
    return (1 - weight) * rows[below] + weight * rows[np.minimum(below + 1, len(rows) - 1)]
