"""Weighted prediction error (WPE): take from each frame what the frames well before it predict.

Nakatani, Yoshioka, Kinoshita, Miyoshi and Juang, "Speech dereverberation based on
variance-normalized delayed linear prediction"; Yoshioka and Nakatani, "Generalization of
multi-channel linear prediction methods for blind MIMO impulse response shortening".
"""

from collections.abc import Sequence

import numpy as np

from audiosep.algorithms.wpe import least_squares
from audiosep.algorithms.wpe.least_squares import CHUNK, SPARE, strip
from audiosep.runtime import threads
from audiosep.runtime.arrays import TINY, Complex, Real, adjoint
from audiosep.runtime.lanes import SINGLES

_LOADING = np.float32(1e-6)
"""Of the diagonal: a few times the rounding error of single precision."""

_FAINTEST = 1e-7
"""Of the strongest principal component's power. One with less is only rounding error."""

_HISS = 1e-3
"""Of the same power. If the second has less on average, the channels are one microphone's."""


def wpe(
    spectra: Complex,
    *,
    taps: int,
    delay: int,
    floors: Sequence[float],
    sources: Complex | None = None,
) -> Complex:
    """What is left of `spectra` (channel, frequency, time) after the best linear prediction.

    Each frequency has its own filters. They minimise the error's power over its expected power,
    so that quiet moments, in which only the room sounds, count as much as loud ones. The expected
    power is that of the last iteration's error, averaged over the channels and over three frames.

    Args:
        taps: how many frames predict each one.
        delay: how many frames before it the last of them lies.
        floors: for each iteration, the least expected power, as a part of the frequency's mean.
        sources: the spectra (source, frequency, time) to predict from; by default `spectra`.
    """
    (channels, bins, frames), result = spectra.shape, np.empty_like(spectra)
    known = spectra if sources is None else sources
    size = taps * len(known)

    def predict(start: int, stop: int) -> None:
        present, errors = strip(channels, frames + SPARE, 2), strip(channels, frames + SPARE, 2)
        past = strip(len(known), frames + taps + SPARE, 2)
        weights, power = strip(frames + 2 * (taps + SPARE)), strip(frames + SPARE)
        filters, products = strip(channels, len(known), taps, 2), strip(CHUNK, 2)
        matrix = strip(size + channels, size, 2)
        for first in range(start * SINGLES, stop * SINGLES, SINGLES):
            least_squares.pack(spectra, first, present, 0)
            least_squares.pack(known, first, past, delay + taps - 1)
            np.einsum("ctpl,ctpl->tl", present, present, out=power)
            for floor in floors:
                weights[taps + SPARE :][:frames] = _weights(power[:frames], floor)
                matrix.fill(0)
                least_squares.correlate(present, past, weights, taps, products, matrix)
                least_squares.solve(matrix, _LOADING, filters)
                least_squares.subtract(present, past, filters, errors, power)
            least_squares.unpack(errors, first, result)

    threads.split(predict, -(-bins // SINGLES))
    return result


def _weights(power: Real, floor: float) -> Real:
    """The inverse of the expected `power` (time, frequency), times its mean."""
    expected = power.copy()
    expected[1:] += power[:-1]
    expected[:-1] += power[1:]
    expected[[0, -1]] *= 3 / 2
    mean = expected.mean(0) + TINY
    return mean / np.maximum(expected, floor * mean)


def principal_components(spectra: Complex, most: int) -> Complex:
    """The `most` strongest uncorrelated mixes of `spectra` (channel, frequency, time), whitened.

    Close microphones hear nearly the same bass. Their differences predict well, and single
    precision would lose them. Channels that differ only by a little hiss give one mix.
    """
    rows = spectra.swapaxes(0, 1)
    powers, axes = np.linalg.eigh((rows @ adjoint(rows)).astype(complex) / rows.shape[2])
    powers = np.maximum(powers, _FAINTEST * powers[:, -1:] + TINY)
    loudness = np.sqrt(powers[:, -1])
    if len(spectra) > 1 and np.average(powers[:, -2] / powers[:, -1], weights=loudness) < _HISS:
        most = 1
    whitening = adjoint(axes / np.sqrt(powers[:, None]))[:, -most:]
    components = np.empty((whitening.shape[1], *spectra.shape[1:]), np.complex64)
    np.matmul(whitening.astype(np.complex64), rows, out=components.swapaxes(0, 1))
    return components
