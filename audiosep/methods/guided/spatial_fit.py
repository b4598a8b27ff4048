"""Refine rough stems with every microphone, without letting them drift.

The sources' covariances share one diagonalising matrix in each bin, which is fitted by iterative
projection (Sekiguchi and others, "Fast multichannel nonnegative matrix factorization with
directivity-aware jointly-diagonalizable spatial covariance matrices"). A guided source's variance
has an inverse-gamma prior around its guide's power. What no guide covers is an NMF.
"""

import numpy as np

from audiosep.runtime.arrays import Complex, Real, energy, shares
from audiosep.solvers.loop import OnStep

_FLOOR = 1e-7
_LOADING = 1e-4
_ANCHOR = 2
"""The guide weighs as much as this many microphones."""


def maskedness(stem: Complex, mixture: Complex) -> float:
    """How far the phase of `stem` is tied to that of the rest of the mixture.

    Near 0 for a true source, which is independent of the rest, and 1 for a mask of the mixture.
    """
    cross = stem * (mixture - stem).conj()
    size = np.abs(cross) + _FLOOR
    return float(np.sum((cross**2).real / size, dtype=float) / size.sum(dtype=float))


def refine(
    spectra: Complex,
    powers: Real,
    *,
    components: int,
    iterations: int,
    rng: np.random.Generator,
    on_step: OnStep,
) -> Complex:
    """Images of sources of roughly these `powers`. With `components`, the last has no guide."""
    x, anchors = np.ascontiguousarray(spectra.swapaxes(0, 1)), _smoothed(powers)
    masks, v = shares(anchors), anchors.copy()
    demix, gains = _diagonalise(x, masks**2 / np.sqrt(anchors.sum(0)))
    if components:
        w, h = _factorise(anchors[-1], masks[-1] ** 2, components, rng)
        v[-1] = w @ h

    def inverse() -> Real:
        return 1 / (gains @ v.swapaxes(0, 1) + _FLOOR)

    def slopes(sources: slice) -> tuple[Real, Real]:
        """The falling and the rising part of the cost's gradient, by the variances."""
        own, precision = gains[..., sources].swapaxes(1, 2), inverse()
        return (own @ (seen * precision**2)).swapaxes(0, 1), (own @ precision).swapaxes(0, 1)

    guided = slice(len(v) - bool(components))
    for _ in range(iterations):
        seen = energy(demix.astype(np.complex64) @ x) + _FLOOR
        fit = np.mean(seen * (precision := inverse()) - np.log(precision), dtype=float)
        on_step(float(fit - 2 * np.linalg.slogdet(demix)[1].mean() / len(spectra)))
        (down, up), own = slopes(guided), v[guided]
        own *= np.sqrt((down * own + _ANCHOR * anchors[guided] / own) / (up * own + _ANCHOR))
        if components:
            [down], [up] = slopes(slice(-1, None))
            h *= np.sqrt(w.T @ down / (w.T @ up))
            v[-1] = w @ h
            [down], [up] = slopes(slice(-1, None))
            w *= np.sqrt(down @ h.T / (up @ h.T))
            v[-1] = w @ h
        if len(spectra) > 1:
            precision, by_time = inverse(), v.transpose(1, 2, 0)
            gains *= np.sqrt((seen * precision**2) @ by_time / (precision @ by_time))
            _project(demix, x, inverse())

    mixed, remix = demix.astype(np.complex64) @ x * inverse(), np.linalg.inv(demix)
    images = [
        (remix * gains[:, None, :, j]).astype(np.complex64) @ (mixed * v[j][:, None])
        for j in range(len(v))
    ]
    return np.stack(images).swapaxes(1, 2)


def _adjoint(matrices: Complex) -> Complex:
    return matrices.conj().swapaxes(-1, -2)


def _smoothed(powers: Real) -> Real:
    """A little of the neighbouring bins, and a floor 40 dB under the mean at each frequency."""
    around = np.pad(powers, [(0, 0), (1, 1), (1, 1)], "edge")
    around = around[:, :-2] + around[:, 1:-1] + around[:, 2:]
    around = around[..., :-2] + around[..., 1:-1] + around[..., 2:]
    return 0.7 * powers + 0.3 / 9 * around + 1e-4 * powers.mean((0, 2), keepdims=True) + _FLOOR


def _covariance(x: Complex, weights: Real) -> Complex:
    """(frequency, channel, channel), with a little on the diagonal."""
    matrices = ((x * weights[:, None]) @ _adjoint(x)).astype(complex) / x.shape[2]
    loading = _LOADING * np.einsum("faa->f", matrices).real / x.shape[1] + 1e-12
    return matrices + loading[:, None, None] * np.eye(x.shape[1])


def _diagonalise(x: Complex, weights: Real) -> tuple[Complex, Real]:
    """Matrices that diagonalise the first and the last source, and each source's diagonal."""
    places = np.array([_covariance(x, one) for one in weights])
    places /= np.einsum("jfaa->jf", places).real[..., None, None] / x.shape[1]
    whiten = np.linalg.inv(np.linalg.cholesky(places[-1])).astype(complex)
    demix = _adjoint(np.linalg.eigh(whiten @ places[0] @ _adjoint(whiten))[1]) @ whiten
    gains = np.einsum("jfab,fab->faj", demix @ places, demix.conj()).real
    return demix, np.ascontiguousarray(gains, np.float32)


def _project(demix: Complex, x: Complex, precision: Real) -> None:
    for k in range(x.shape[1]):
        covariance = _covariance(x, precision[:, k])
        row = np.linalg.inv(demix @ covariance)[:, :, k].conj()
        size = np.einsum("fa,fab,fb->f", row, covariance, row.conj()).real
        demix[:, k] = row / np.sqrt(size)[:, None]


def _factorise(
    power: Real, trust: Real, components: int, rng: np.random.Generator
) -> tuple[Real, Real]:
    """Itakura-Saito NMF of the bins that can be trusted."""
    w = rng.uniform(0.5, 1.5, (len(power), components)).astype(np.float32) * power.mean(1)[:, None]
    h = rng.uniform(0.5, 1.5, (components, power.shape[1])).astype(np.float32) / components
    trust = trust + 1e-6
    for _ in range(20):
        up = trust / (model := w @ h)
        h = h * (w.T @ (up * power / model)) / (w.T @ up) + 1e-9
        up = trust / (model := w @ h)
        w = w * ((up * power / model) @ h.T) / (up @ h.T) + 1e-12
    return w, h
