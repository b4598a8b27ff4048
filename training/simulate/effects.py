"""What happens to a sound on its way into a recording. Audio is (channel, sample).

Filters and rooms are circular convolutions, so a tail that runs over the end comes in at the start,
as that of an earlier sound would.
"""

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.ndimage import uniform_filter1d

from training.stock import RATE


def between(rng, low, high):
    """Uniform on a logarithmic scale."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def unit(audio):
    return audio / np.float32(np.sqrt(np.mean(audio**2)) + 1e-9)


def level(decibels):
    return np.float32(10 ** (decibels / 20))


def white(rng, *shape):
    return rng.standard_normal(shape, np.float32)


def wander(rng, samples, hertz):
    """A random curve of about unit size, which changes so many times a second."""
    knots = rng.standard_normal(int(samples / RATE * hertz) + 2)
    coarse = np.interp(np.arange(0, samples, 8) * (hertz / RATE), np.arange(len(knots)), knots)
    return coarse.astype(np.float32).repeat(8)[:samples]


def looped(audio, samples, rng):
    """So many `samples` from a random start."""
    if (length := audio.shape[-1]) < samples:
        audio = np.tile(audio, samples // length + 2)
    start = rng.integers(audio.shape[-1] - samples + 1)
    return audio[..., start : start + samples]


def needed(samples, speed):
    """How many samples become so many `samples` at about that `speed`."""
    return next_fast_len(int(samples * speed), real=True)


def shaped(audio, samples, response):
    """`audio`, sped up or slowed to last so many `samples`, through the frequency `response`."""
    spectrum = np.zeros((*audio.shape[:-1], samples // 2 + 1), np.complex64)
    own = rfft(audio)[..., : samples // 2 + 1]
    spectrum[..., : own.shape[-1]] = own
    return irfft(spectrum * response, samples)


def equaliser(rng, samples, decibels, tilt=0.0):
    """A smooth response, with bumps of about so many `decibels` and a `tilt` for each octave."""
    octaves = np.log2(np.arange(4, samples // 2 + 9, 8) * RATE / samples / 1000 + 0.02)
    knots = np.linspace(-6, 3, rng.integers(4, 14))
    curve = np.interp(octaves, knots, decibels * rng.standard_normal(len(knots))) + tilt * octaves
    return (10 ** (curve / 20)).astype(np.float32).repeat(8)[: samples // 2 + 1]


def band(samples, low, high):
    """The response of gentle cuts under `low`, and of a steep one over `high` hertz."""
    hertz = np.arange(1, samples // 2 + 2, dtype=np.float32) * np.float32(RATE / samples)
    return 1 / (1 + (low / hertz) ** 2) * np.clip((high - hertz) / (0.05 * high), 0, 1)


def tail(rng, channels, seconds):
    """Reverberation of unit energy that falls by 60 dB in so many `seconds`, the treble sooner."""
    time = np.arange(int(min(seconds, 1.5) * RATE), dtype=np.float32) / RATE
    noise = white(rng, channels, len(time))
    sparse = rng.random(noise.shape) < (time / rng.uniform(0.01, 0.08)) ** 2 + 0.02
    noise *= sparse * (1 + 3 * np.exp(-time / 0.02))
    dull = uniform_filter1d(noise, rng.integers(2, 9))
    decay = np.exp(-6.9 * time / seconds)
    response = dull * decay + (noise - dull) * decay ** rng.uniform(1, 2.5)
    return response / np.sqrt(np.sum(response**2) / channels)


def room(rng, stock, samples, channels, seconds, wet_db):
    """The response of the direct sound and a made or measured tail, `wet_db` over it."""
    if rng.random() < 0.2:
        measured = stock.pick("room", rng).audio[0, :channels].copy()
        measured = measured[:, np.abs(measured[0]).argmax() + 40 :][:, : 2 * RATE]
        measured *= np.exp(-3 * np.arange(measured.shape[1], dtype=np.float32) / RATE / seconds)
        late = measured / np.sqrt(np.sum(measured**2) / len(measured) + 1e-9)
    else:
        late = tail(rng, channels, seconds)
    late = np.pad(late, [(0, 0), (int(between(rng, 20, 600)), 0)])
    return 1 + level(wet_db) * rfft(late.astype(np.float32), samples)


def panned(position):
    """The gains (channel, 1) for a `position` from -1 to 1."""
    angle = np.pi / 4 * (1 + position)
    return np.float32([[np.cos(angle)], [np.sin(angle)]]) * np.float32(np.sqrt(2))


def compressed(audio, rng):
    """Through a compressor of any ratio and speed."""
    power = uniform_filter1d(np.mean(unit(audio) ** 2, 0), int(between(rng, 200, 2000)))
    return audio * (np.maximum(power, 0) + between(rng, 0.03, 1)) ** -rng.uniform(0.1, 0.4)


def driven(audio, gain):
    return np.tanh(gain * unit(audio))
