"""Refine rough stems with every microphone by FastMNMF, without letting them drift.

A guided source's variance has an inverse-gamma prior around its guide's power. What no guide covers
is an NMF.
"""

from dataclasses import dataclass

import numpy as np

from audiosep.algorithms import nmf
from audiosep.algorithms.fastmnmf import FastMnmf, JointCovariances
from audiosep.algorithms.loop import OnStep
from audiosep.dsp.covariance import diagonalise, weighted_covariance
from audiosep.dsp.smoothing import box, smoothed
from audiosep.models.first_factors import random_nmf
from audiosep.models.spectral import Free, Gradient, SpectralModel
from audiosep.runtime.arrays import Complex, Real, shares

_FLOOR, _LOADING, _NOISE_DB = 1e-7, 1e-4, -40
_ANCHOR = 2
"""The guide weighs as much as this many microphones."""

_WARM_UP = 20


def maskedness(stem: Complex, mixture: Complex) -> float:
    """How far the phase of `stem` is tied to that of the rest of the mixture.

    Near 0 for a true source, which is independent of the rest, and 1 for a mask of the mixture.
    """
    cross = stem * (mixture - stem).conj()
    size = np.abs(cross) + _FLOOR
    return float(np.sum((cross**2).real / size, dtype=float) / size.sum(dtype=float))


@dataclass
class _Anchored(Free):
    anchor: Real

    def update(self, factor: int, gradient: Gradient) -> None:
        own, (down, up) = self.values, gradient.parts
        own *= np.sqrt((down * own + _ANCHOR * self.anchor / own) / (up * own + _ANCHOR))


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
    # A little of the neighbouring bins, and a floor 40 dB under the mean at each frequency.
    anchors = 0.7 * powers + 0.3 * smoothed(powers, box(1), 1, 2)
    anchors += 1e-4 * powers.mean((0, 2), keepdims=True) + _FLOOR
    trust = shares(anchors) ** 2
    models: list[SpectralModel] = [_Anchored(one.copy(), one) for one in anchors]
    if components:
        models[-1] = random_nmf(anchors[-1], components, rng)
        for _ in range(_WARM_UP):
            nmf.sweep(anchors[-1], models[-1:], 0, trust[-1] + 1e-6)
    solver = FastMnmf(spectra, _start(spectra, trust / np.sqrt(anchors.sum(0))), _NOISE_DB)
    solver.fit(models, iterations=iterations, steering=len(spectra) > 1, on_step=on_step)
    return np.stack([solver.images(channel) for channel in range(len(spectra))], 1)


def _start(spectra: Complex, weights: Real) -> JointCovariances:
    """Covariances by these `weights`, in a basis that makes the first and the last diagonal."""
    x = np.ascontiguousarray(spectra.swapaxes(0, 1))
    each = np.array([weighted_covariance(x, one, _LOADING) for one in weights])
    each /= np.einsum("jfaa->jf", each).real[..., None, None] / len(spectra)
    _, demixing, mixing = diagonalise(each[0], each[-1])
    gains = np.einsum("jfab,fab->fja", demixing @ each, demixing.conj()).real
    return JointCovariances(demixing, mixing, np.ascontiguousarray(gains, np.float32))
