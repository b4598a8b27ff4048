"""Cheap looks at many channels: a few that stand for all, and masks from the direct paths."""

import numpy as np

from audiosep.algorithms.cacgmm import audible
from audiosep.models.spatial import Tdoas
from audiosep.runtime.arrays import TINY, Complex, Real, adjoint, energy, shares, spread

_DIFFUSE = 0.3
"""Power of a source's reverberation against its direct sound."""

_SHARING = 8
"""Neighbouring bins that share one coherence of the reverberation."""


def principal(spectra: Complex, most: int) -> Complex:
    """At most so many principal components of `spectra` (channel, frequency, time), in each bin."""
    if len(spectra) <= most:
        return spectra
    x = np.ascontiguousarray(spectra.swapaxes(0, 1))
    soft = x / (energy(x).sum(1, keepdims=True) + np.float32(1e-9)) ** 0.25
    vectors = np.linalg.eigh((soft @ adjoint(soft)).astype(complex))[1][..., -most:]
    return np.ascontiguousarray((adjoint(vectors).astype(np.complex64) @ x).swapaxes(0, 1))


def direct_masks(spectra: Complex, hertz: Real, paths: Tdoas) -> Real:
    """Masks (source, frequency, time), if each source is its direct path over diffuse sound.

    The diffuse sound's coherence is the mixture's, over an octave. Once that is whitened, a bin's
    likelihood needs only its product with each path.
    """
    used = spread(len(spectra), 8)
    x, steering = spectra[used].swapaxes(0, 1), paths.steering(hertz)[..., used]
    power = energy(x).mean(1)
    unit = x / np.sqrt(len(used) * power + np.float32(1e-12))[:, None]
    running = np.cumsum(np.pad((unit @ adjoint(unit)).real, [(1, 0), (0, 0), (0, 0)]), 0, float)
    centres = hertz[np.minimum(np.arange(0, len(x), _SHARING) + _SHARING // 2, len(x) - 1)] + 30
    low, high = (np.searchsorted(hertz + 30, centres * ratio) for ratio in (0.6, 1.6))
    diffuse = (running[high] - running[low]) / ((high - low) * x.shape[2])[:, None, None]
    root = np.linalg.cholesky(_DIFFUSE * (diffuse + 1e-4 * np.eye(len(used))))
    whiten = np.linalg.inv(root).repeat(_SHARING, axis=0)[: len(x)]
    steering /= np.linalg.norm(steering, axis=2, keepdims=True) + TINY
    white, path = whiten.astype(np.complex64) @ unit, whiten @ steering.transpose(1, 2, 0)
    size = (1 + energy(path).sum(1)[..., None]).astype(np.float32)
    total = energy(white).sum(1, keepdims=True)
    off = np.maximum(
        total - energy(adjoint(path).astype(np.complex64) @ white) / size, 1e-6 * total
    )
    distance = (off * size ** (1 / len(used))).swapaxes(0, 1) * audible(power)
    distance = np.maximum(distance, TINY, order="C")
    return shares((distance.min(0) / distance) ** len(used))
