"""The mixture's covariance over channels in every bin (FASST III-B).

A Hermitian matrix is *packed* into a real one of the same shape: real parts on and above the
diagonal, imaginary parts below. Covariances are thus real planes (channel, channel, frequency,
time), and loops over time vectorise.
"""

import numpy as np

from audiosep.runtime import threads
from audiosep.runtime.arrays import Complex, Real, adjoint, shares
from audiosep.runtime.jit import kernel


def pack(matrices: Complex | Real) -> Real:
    """Pack the Hermitian matrices on the last two axes."""
    below = np.tri(matrices.shape[-1], k=-1, dtype=bool)
    return np.where(below, matrices.imag, matrices.real)


def unpack(packed: Real) -> Complex:
    """The inverse of `pack`."""
    below = np.tri(packed.shape[-1], k=-1)
    mirrored = packed.swapaxes(-1, -2)
    matrices = np.empty(packed.shape, np.complex128)
    matrices.real = np.where(below, mirrored, packed)
    matrices.imag = below * packed - below.T * mirrored
    return matrices


def local_covariance(spectra: Complex, smoothing: float = 0) -> Real:
    """Packed `x x^H` of `spectra` (channel, frequency, time), averaged over 3 x 3 bins.

    `smoothing` weighs a neighbour against the bin itself: 0 is no averaging, 1 a plain mean.
    """
    channels, bins, frames = spectra.shape
    planes = np.empty((channels, channels, bins, frames), np.float32)
    threads.split(_average, bins, np.ascontiguousarray(spectra), float(smoothing), planes)
    return planes


def mean_power(covariance: Real) -> Real:
    """Power (frequency, time) of packed covariances, averaged over the channels."""
    return np.einsum("ii...->...", covariance) / len(covariance)


def long_term(covariance: Real, weights: Real) -> Real:
    """The weighted sum over time, packed as (frequency, channel, channel)."""
    return np.einsum("abfn,fn->fab", covariance, weights).astype(float, order="C")


@kernel
def _average(first: int, last: int, x: Complex, smoothing: float, planes: Real) -> None:
    channels, bins, frames = x.shape
    row = np.empty(frames + 2)
    scale = 1 / (1 + 2 * smoothing) ** 2
    for f in range(first, last):
        for a in range(channels):
            for b in range(channels):
                for n in range(frames + 2):
                    row[n] = 0
                for step in range(-1, 2):
                    weight = smoothing if step else 1.0
                    if weight == 0:
                        continue
                    g = min(max(f + step, 0), bins - 1)
                    left, right = x[a, g], x[b, g]
                    for n in range(frames):
                        product = np.complex128(left[n]) * np.conj(right[n])
                        row[n + 1] += weight * (product.imag if a > b else product.real)
                row[0], row[frames + 1] = row[1], row[frames]
                out = planes[a, b, f]
                for n in range(frames):
                    out[n] = scale * (row[n + 1] + smoothing * (row[n] + row[n + 2]))


def weighted_covariance(x: Complex, weights: Real, loading: float) -> Complex:
    """The mean `x x^H` (frequency, channel, channel) of `x` (frequency, channel, time), by
    `weights` (frequency, time). This `loading` part of its mean power is added to the diagonal."""
    mean = ((x * shares(weights, 1)[:, None]) @ adjoint(x)).astype(complex)
    added = loading * np.einsum("faa->f", mean).real / x.shape[1] + 1e-9
    return mean + added[:, None, None] * np.eye(x.shape[1])


def diagonalise(first: Complex, second: Complex) -> tuple[Real, Complex, Complex]:
    """The generalised eigenvalues (frequency, row) of two covariances (frequency, channel,
    channel), the matrices `Q` that make the `first` diagonal and the `second` white, and their
    inverses."""
    lower = np.linalg.cholesky(second)
    whiten = np.linalg.inv(lower)
    values, axes = np.linalg.eigh(whiten @ first @ adjoint(whiten))
    forward, back = adjoint(axes) @ whiten, lower @ axes
    return values, forward.astype(np.complex64), back.astype(np.complex64)
