"""The complex angular central Gaussian mixture model (cACGMM): cluster bins by their direction.

Ito, Araki and Nakatani, "Complex angular central Gaussian mixture model for directional
statistics in mask-based microphone array signal processing".
"""

import numpy as np
from numpy.typing import NDArray

from audiosep.dsp.covariance import local_covariance, mean_power, pack
from audiosep.runtime import threads
from audiosep.runtime.arrays import TINY, Complex, Real, adjoint, energy, scatter, shares
from audiosep.runtime.jit import helper, kernel

_SILENT = 1e-7


def audible(power: Real) -> NDArray[np.bool_]:
    """The bins of unit-power audio whose direction is their own, and not rounding error's."""
    return power > _SILENT


def bearings(spectra: Complex) -> Real:
    """Each bin's direction: packed `x x^H` of unit trace (channel, channel, frequency, time).

    The `spectra` (channel, frequency, time) are whitened first. That leaves the model as it is,
    but spreads the directions that close microphones give, so that float32 can tell them apart.
    """
    power = energy(spectra).sum(0)
    unit = spectra * (audible(power / len(spectra)) / (np.sqrt(power) + np.float32(1e-12)))
    values, vectors = np.linalg.eigh(scatter(unit).astype(complex))
    scale = (np.maximum(values, 0) + 1e-5 * values[:, -1:] + 1e-12) ** -0.5
    whiten = ((vectors * scale[:, None]) @ adjoint(vectors)).astype(np.complex64)
    white = np.empty(unit.shape, np.complex64)
    np.matmul(whiten, unit.swapaxes(0, 1), out=white.swapaxes(0, 1))
    planes = local_covariance(white)
    planes /= np.einsum("ii...->...", planes) + np.float32(1e-20)
    return planes


def classify(planes: Real, shapes: Complex) -> Real:
    """Posterior masks (class, frequency, time) of equally likely classes with known `shapes`.

    Args:
        planes: packed covariances (channel, channel, frequency, time) of unit-power audio.
        shapes: the classes' spatial covariances (class, frequency, channel, channel), at any scale.
    """
    channels = len(planes)
    inverse = np.linalg.inv(shapes) * np.abs(np.linalg.det(shapes))[..., None, None] ** (
        1 / channels
    )
    weights = (pack(inverse) * (2 - np.eye(channels))).reshape(*shapes.shape[:2], -1)
    flat = planes.reshape(-1, *planes.shape[2:])
    distance = (weights.astype(np.float32).swapaxes(0, 1) @ flat.swapaxes(0, 1)).swapaxes(0, 1)
    distance = np.maximum(distance * audible(mean_power(planes)), TINY, order="C")
    return shares((distance.min(0) / distance) ** channels)


def cluster(planes: Real, masks: Real, iterations: int, prior: Real | None = None) -> None:
    """Refine `masks` (class, frequency, time) in place by EM, each frequency on its own.

    Args:
        planes: from `bearings`.
        masks: the start, and then each class's posterior probability.
        iterations: EM steps.
        prior: fixed class probabilities (class, band, time), for equal bands of frequencies.
            Without it, each frequency learns weights that are constant in time.
    """
    if prior is None:
        prior = np.empty((len(masks), 0, 0), np.float32)
    threads.split(_cluster, masks.shape[1], planes, masks, prior, iterations)


@kernel
def _cluster(first: int, last: int, z: Real, masks: Real, prior: Real, iterations: int) -> None:
    classes, bins, frames = masks.shape
    channels, bands = len(z), prior.shape[1]
    shape = np.empty((channels, channels), np.complex128)
    nearness = np.empty((classes, frames), np.float32)  # 1 / (z^H B^-1 z), with det B = 1.
    weighted, total = np.empty(frames, np.float32), np.empty(frames, np.float32)
    for f in range(first, last):
        for j in range(classes):
            for n in range(frames):
                nearness[j, n] = 1
        for _ in range(iterations):
            for n in range(frames):
                total[n] = TINY
            for j in range(classes):
                mask, near = masks[j, f], nearness[j]
                weight = np.float32(1e-3)
                for n in range(frames):
                    weighted[n] = mask[n] * near[n]
                    weight += mask[n]
                _scatter(z, f, weighted, shape)
                _invert_to_unit_determinant(shape)
                _nearness(z, f, shape, near)
                for n in range(frames):
                    mask[n] = prior[j, f * bands // bins, n] if bands else weight / frames
                for _ in range(channels):
                    for n in range(frames):
                        mask[n] *= near[n]
                for n in range(frames):
                    total[n] += mask[n]
            for j in range(classes):
                for n in range(frames):
                    masks[j, f, n] = max(masks[j, f, n] / total[n], np.float32(1e-12))


@helper
def _scatter(z: Real, f: int, weights: Real, shape: Complex) -> None:
    """The weighted sum of the directions, with a little added to the diagonal."""
    trace = 1e-12
    for a in range(len(z)):
        for b in range(a + 1):
            real, imag = np.float32(0), np.float32(0)
            for n in range(len(weights)):
                real += weights[n] * z[b, a, f, n]
                imag += weights[n] * z[a, b, f, n]
            shape[a, b] = complex(real, imag if a != b else 0)
            shape[b, a] = np.conj(shape[a, b])
        trace += shape[a, a].real
    for a in range(len(z)):
        shape[a, a] += 1e-4 * trace


@helper
def _invert_to_unit_determinant(m: Complex) -> None:
    size, scale = len(m), 1.0
    for k in range(size):
        pivot = m[k, k].real
        scale *= pivot
        m[k, k] = 1
        for b in range(size):
            m[k, b] *= 1 / pivot
        for a in range(size):
            if a != k:
                factor, m[a, k] = m[a, k], 0
                for b in range(size):
                    m[a, b] -= factor * m[k, b]
    scale **= 1 / size
    for a in range(size):
        for b in range(size):
            m[a, b] *= scale


@helper
def _nearness(z: Real, f: int, inverse: Complex, out: Real) -> None:
    for n in range(len(out)):
        out[n] = 0
    for a in range(len(z)):
        for b in range(len(z)):
            entry = inverse[a, b].imag if a > b else inverse[a, b].real
            weight = np.float32(entry if a == b else 2 * entry)
            for n in range(len(out)):
                out[n] += weight * z[a, b, f, n]
    for n in range(len(out)):  # A silent bin has no direction, and is equally near to all.
        out[n] = np.float32(1) / out[n] if out[n] > np.float32(1e-4) else np.float32(1)
