"""Spectral patterns for the fixed factors of a source: powers (frequency, pattern); FASST III-E."""

import numpy as np

from audiosep.dsp.bands import erb_rate
from audiosep.runtime.arrays import TINY, Real

_NEGLIGIBLE = 1e-4


def pitches(low_hz: float, high_hz: float, per_semitone: int) -> Real:
    """Fundamental frequencies at equal steps."""
    steps = 12 * per_semitone
    return low_hz * 2 ** (np.arange(round(steps * np.log2(high_hz / low_hz)) + 1) / steps)


def combs(frequencies: Real, fundamentals: Real, width: float, drift: float) -> Real:
    """A peak of height one at every partial of each fundamental.

    A peak's deviation combines `width`, in bins, with `drift` times the partial's frequency.
    """
    partial = np.maximum(np.round(frequencies[:, None] / fundamentals), 1) * fundamentals
    deviation = np.hypot(width * frequencies[1], drift * partial)
    exponent = np.minimum(0.5 * ((frequencies[:, None] - partial) / deviation) ** 2, 30)
    return np.exp(-exponent).astype(np.float32)


def harmonic(frequencies: Real, fundamentals: Real, bands: int, slope_db: float) -> Real:
    """For each fundamental in turn, its comb cut into `bands` narrowband patterns.

    After Vincent, Bertin and Badeau, "Adaptive harmonic spectral decomposition for multiple pitch
    estimation". Partials fall by `slope_db` an octave.
    """
    spacing = np.log(fundamentals[1] / fundamentals[0]) if len(fundamentals) > 1 else 0
    comb = combs(frequencies, fundamentals, 0.65, spacing / 4)
    comb[comb < _NEGLIGIBLE] = 0
    if bands == 1:  # A whole comb may be a source's only pattern in a frame, so has no zeros.
        comb += _NEGLIGIBLE
    comb *= np.maximum(frequencies[:, None] / fundamentals, 1) ** (-slope_db / 3.01)
    first = erb_rate(fundamentals)
    span = np.maximum(erb_rate(np.minimum(40 * fundamentals, 10_000)) - first, 1)
    position = ((erb_rate(frequencies)[:, None] - first) / span).clip(0, 1) * (bands - 1)
    return (comb[..., None] * _bumps(position, bands)).reshape(len(frequencies), -1)


def smooth(frequencies: Real, count: int) -> Real:
    """Overlapping bumps at equal steps of the ERB scale, which add up to one."""
    position = erb_rate(frequencies)
    return _bumps(position / position[-1] * (count - 1), count)


def noise(frequencies: Real) -> Real:
    """Brown, pink, white and blue noise."""
    return (1 + frequencies[:, None] / 100) ** np.array([-2.0, -1, 0, 1])


def drums(frequencies: Real) -> Real:
    """Kicks, toms, snares and cymbals: each a broad resonance over a wash of noise."""
    centres = np.array([45, 60, 85, 130, 190, 260, 2500, 6000, 11_000])
    octaves = np.array([0.3, 0.3, 0.3, 0.3, 0.3, 0.4, 0.9, 0.7, 0.5])
    wash = np.array([1e-3, 1e-3, 1e-3, 3e-3, 3e-2, 3e-2, 1e-2, 1e-3, 1e-3])
    distance = np.log2(np.maximum(frequencies, 1)[:, None] / centres) / octaves
    body = np.exp(-np.minimum(0.5 * distance**2, 30))
    return body + wash / (1 + frequencies[:, None] / (2 * centres)) ** 2


def unit_mean(spectra: Real) -> Real:
    return spectra / (spectra.mean(0) + TINY)


def _bumps(position: Real, count: int) -> Real:
    distance = np.abs(position[..., None] - np.arange(count))
    return np.where(distance < 1, np.cos(np.pi / 2 * distance) ** 2, 0)
