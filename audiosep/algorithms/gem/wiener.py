"""The multichannel Wiener filter of the local Gaussian model (FASST IV-C)."""

import numpy as np

from audiosep.algorithms.gem.hermitian import (
    invert,
    invert_stereo,
    mix,
    mix_stereo,
    packed_entry,
    unless_stereo,
)
from audiosep.runtime import threads
from audiosep.runtime.arrays import TINY, Complex, Real
from audiosep.runtime.jit import helper, kernel
from audiosep.runtime.lanes import DOUBLES, Vector, load, read, splat, store


def wiener(spectra: Complex, power: Real, spatial: Real, noise: Real) -> Complex:
    """Source images `v_j R_j S^-1 x` (source, channel, frequency, time), as in FASST 31.

    The noise is shared out in proportion to `v`, so that the images add up to `spectra`.

    Args:
        spectra: `x` (channel, frequency, time).
        power: `v` (source, frequency, time).
        spatial: the packed `R` (source, frequency, channel, channel).
        noise: its variance (frequency).
    """
    images = np.empty((len(power), *spectra.shape), np.complex64)
    general = unless_stereo(len(spectra))
    threads.split(_wiener, power.shape[1], spectra, power, spatial, noise, images, general)
    return images


@kernel
def _wiener(
    low: int,
    high: int,
    x: Complex,
    power: Real,
    spatial: Real,
    noise: Real,
    images: Complex,
    general: int | None,
) -> None:
    sources, _, _, frames = images.shape
    channels = 2 if general is None else general
    v = np.empty((sources, DOUBLES))
    work = np.zeros((7, max(channels, 2), channels, DOUBLES))
    s = work[0, :channels]
    given, y, rest = work[4, :2], work[5, :2], work[6, :2]  # Real and imaginary parts.
    parts = np.empty((sources, 2, channels, DOUBLES))
    for f in range(low, high):
        for start in range(0, frames, DOUBLES):
            width = min(DOUBLES, frames - start)
            for a in range(channels):
                for n in range(width):
                    given[0, a, n], given[1, a, n] = (
                        x[a, f, start + n].real,
                        x[a, f, start + n].imag,
                    )
            for j in range(sources):
                store(v, (j,), read(power, (j, f, start)))
            if general is None:
                invert_stereo(mix_stereo(spatial, noise[f], f, v), s)
            else:
                mix(spatial, noise[f], f, v, s)
                invert(s, work)
            for a in range(channels):  # y = S^-1 x
                real = imag = splat(0.0)
                for b in range(channels):
                    i, k, sign = packed_entry(a, b)
                    p, q = load(s, (i, k)), sign * load(s, (k, i))
                    real += p * load(given, (0, b)) - q * load(given, (1, b))
                    imag += p * load(given, (1, b)) + q * load(given, (0, b))
                _store_pair(y, a, real, imag)
                _store_pair(rest, a, load(given, (0, a)), load(given, (1, a)))

            everyone = splat(0.0)
            for j in range(sources):
                own = load(v, (j,))
                everyone += own + TINY
                for a in range(channels):
                    real = imag = splat(0.0)
                    for b in range(channels):
                        i, k, sign = packed_entry(a, b)
                        c, d = spatial[j, f, i, k], sign * spatial[j, f, k, i]
                        real += own * (c * load(y, (0, b)) - d * load(y, (1, b)))
                        imag += own * (c * load(y, (1, b)) + d * load(y, (0, b)))
                    _store_pair(parts[j], a, real, imag)
                    _store_pair(rest, a, load(rest, (0, a)) - real, load(rest, (1, a)) - imag)
            for j in range(sources):
                share = (load(v, (j,)) + TINY) / everyone
                for a in range(channels):
                    real = load(parts, (j, 0, a)) + share * load(rest, (0, a))
                    _store_pair(y, a, real, load(parts, (j, 1, a)) + share * load(rest, (1, a)))
                    for n in range(width):
                        images[j, a, f, start + n] = complex(y[0, a, n], y[1, a, n])


@helper
def _store_pair(parts: Real, a: int, real: Vector, imag: Vector) -> None:
    store(parts, (0, a), real)
    store(parts, (1, a), imag)
