"""Synthetic close microphones. Audio is (track, sample)."""

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.signal import fftconvolve, resample_poly

RATE = 2000


def talk(count, seconds, seed=0, rate=RATE):
    """Bursts of coloured noise, which overlap much of the time."""
    rng = np.random.default_rng(seed)
    sources = np.zeros((count, int(seconds * rate)))
    for source in sources:
        start = 0
        while (start := start + int(rng.uniform(0.05, 0.7) * rate)) < len(source):
            burst = source[start : (start := start + int(rng.uniform(0.2, 0.8) * rate))]
            noise = fftconvolve(rng.standard_normal(len(burst)), rng.standard_normal(12), "same")
            burst[:] = 0.02 * noise * np.hanning(len(burst))
    return sources


def record(sources, leak_db=-12, metres=1.5, seed=0, rate=RATE):
    """Each microphone's track, in a room that echoes for 0.3 s."""
    rng, (count, samples) = np.random.default_rng(seed), sources.shape
    time, delay = np.arange(int(0.3 * rate)) / rate, int(metres / 343 * rate)
    paths = rng.standard_normal((count, count, len(time))) * np.exp(-23 * time)
    paths /= np.linalg.norm(paths, axis=2, keepdims=True)
    paths[..., 0] = 1
    paths *= np.sqrt(10 ** (leak_db / 10) / 2) * (1 - np.eye(count))[..., None]
    late = np.pad(sources, [(0, 0), (delay, 0)])
    bleed = np.array([fftconvolve(late, row, axes=1)[:, :samples].sum(0) for row in paths])
    return sources + bleed + 1e-6 * rng.standard_normal(sources.shape)


def device(audio, start=0.0, ppm=0.0, own=RATE, stop=None, rate=RATE):
    """What a recorder with its own start, clock and rate makes of `audio` (sample)."""
    times = np.arange(start, stop or len(audio) / rate, 1 / own / (1 + ppm * 1e-6))
    return at_times(audio, times, rate)


def at_times(audio, times, rate=RATE):
    return map_coordinates(resample_poly(audio, 4, 1), [4 * rate * times])


def sdrs(true, found):
    return 10 * np.log10(np.sum(true**2, axis=-1) / np.sum((true - found) ** 2, axis=-1))
