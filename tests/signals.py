"""Synthetic sources and mixtures. Images are (source, sample, channel)."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.signal import fftconvolve

import audiosep
from audiosep.preset.keys import keys_of
from audiosep.preset.resolve import resolve

RATE = 16000
QUICK = "-p", "nmf", "--set", "fit.iterations=2"


def voices(count=3, seconds=4, rate=RATE, seed=0):
    """Speech-like sources: gliding harmonic syllables and hisses, with pauses between them."""
    rng = np.random.default_rng(seed)
    sources = np.zeros((count, int(seconds * rate)))
    for j, source in enumerate(sources):
        start = int(rng.uniform(0, 0.2) * rate)
        while start < len(source):
            size = int(rng.uniform(0.1, 0.3) * rate)
            pitch = (110 + 45 * j) * np.geomspace(*rng.uniform(0.85, 1.2, 2), size)
            partials = np.arange(1, 25)[:, None]
            waves = np.sin(2 * np.pi * partials * np.cumsum(pitch) / rate)
            sound = (waves * rng.uniform(0.2, 1, partials.shape) / partials).sum(0)
            sound += 0.05 * rng.standard_normal(size)
            sound *= (
                np.minimum(np.arange(size) / (0.005 * rate), 1) * np.linspace(1, 0, size) ** 0.5
            )
            source[start : start + size] = sound[: len(source) - start]
            start += size + int(rng.uniform(0.05, 0.3) * rate)
    return 0.05 * sources / sources.std(1, keepdims=True)


def panned(degrees=(15, 45, 70), **options):
    angles = np.radians(degrees)
    gains = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    return voices(len(degrees), **options)[:, :, None] * gains[:, None]


def room(delays=(9, -2, -11), channels=2, **options):
    """Microphones in a line; each hears source `j` `delays[j]` samples after the one before."""
    rng = np.random.default_rng(1)
    sources = voices(len(delays), **options)
    tails = rng.standard_normal((len(delays), 1600, channels))
    responses = 0.02 * tails * np.exp(-np.arange(1600) / 250)[:, None]
    responses[:, :160] = 0
    for response, delay in zip(responses, delays, strict=True):
        response[80 + delay * np.arange(channels), np.arange(channels)] = 1
    return fftconvolve(sources[:, :, None], responses, axes=1)[:, : sources.shape[1]]


def sdr(reference, estimate):
    return 10 * np.log10(np.sum(reference**2) / np.sum((reference - estimate) ** 2))


def stems_sdr(images, result):
    """SDR of each stem against the image in the same place, so that order is tested too."""
    return np.array([sdr(*pair) for pair in zip(images, result.stems.values(), strict=True)])


def best_sdr(images, result):
    """The mean SDR, with the stems in their best order."""
    table = np.array([[sdr(image, stem) for stem in result.stems.values()] for image in images])
    return table[linear_sum_assignment(table, maximize=True)].mean()


def briefly(preset):
    """Arguments for a short run of `preset`, with whatever guide it needs."""
    method, heard = resolve(preset).preset.method, voices(seconds=0.6).sum(0)
    short = {"fit.iterations": 6, "fit.seed_iterations": 4, "fit.rounds": 1, "fit.starts": 1}
    options = {"overrides": {key: value for key, value in short.items() if key in keys_of(method)}}
    if "train.count" in keys_of(method):
        options["bases"] = [audiosep.train_bases(heard, RATE, name="a")]
    if method in ("exemplar", "cofactor"):
        options["exemplar"] = heard, RATE
    options |= {
        "labelled": {"labels": [("a", 0, 0.3)]},
        "scored": {"midi": {"a": [(0, 0.3, 45), (0.3, 0.6, 50)]}},
        "guided": {"guide": {"a": (heard, RATE)}},
    }.get(method, {})
    return options | {"preset": preset}
