"""Variational inference in the Gamma-Exponential process (Al Tmeme 3.4).

Power is exponentially distributed around `sum theta[tau, phi, k] W H`, with Gamma priors on all
three. The sparse prior on `theta` switches off the components and shifts that are not needed.
"""

from math import lgamma
from typing import NamedTuple

import numpy as np

from audiosep.algorithms import nmf
from audiosep.models.first_factors import random_nmf2d
from audiosep.models.nmf2d import (
    Nmf2d,
    Order,
    fold_activations,
    fold_bases,
    stack_activations,
    stack_bases,
)
from audiosep.runtime.arrays import TINY, Real

_SHAPE = 0.5
"""Of the priors on `W` and `H`. For this value the Bessel functions have a closed form."""

_WARM_UP, _ITERATIONS = 60, 40


class Posterior(NamedTuple):
    bound: float
    """The lower bound on the log-evidence."""
    weights: Real
    """The share of the bins that each (tau, phi, component) is expected to explain."""
    model: Nmf2d
    """Posterior means, which make a start (3.4.2)."""


class Gig:
    """Generalised inverse Gaussian posteriors (3.45) under a Gamma prior of `shape` and `rate`."""

    def __init__(self, start: Real, shape: float, rate: float) -> None:
        self.shape, self.rate = shape, rate
        self.mean = self.harmonic = start.astype(np.float32)
        """`E[y]` and `1 / E[1 / y]`."""

    def update(self, positive: Real, negative: Real) -> None:
        """3.53 to 3.57, from the two parts of the bound's gradient."""
        self.rho = self.rate + positive.astype(float)
        self.beta = self.harmonic.astype(float) ** 2 * negative + 1e-20
        z, scale = 2 * np.sqrt(self.rho * self.beta), np.sqrt(self.beta / self.rho)
        if self.shape == 0.5:
            self.bessel, above, below = np.sqrt(np.pi / 2 / z), 1 + 1 / z, 1.0
        else:
            from scipy.special import kve  # Slow to import.

            self.bessel = kve(self.shape, z)
            above, below = (kve(self.shape + d, z) / self.bessel for d in (1, -1))
        self.mean = (scale * above).astype(np.float32)
        self.harmonic = (scale / below).astype(np.float32) + np.float32(1e-12)

    def bound(self) -> float:
        """Minus the KL divergence from the prior."""
        terms = (self.rho - self.rate) * self.mean + self.beta / self.harmonic
        terms += self.shape / 2 * np.log(self.beta / self.rho) + np.log(2 * self.bessel)
        constant = self.shape * np.log(self.rate) - lgamma(self.shape)
        return float(np.sum(terms - 2 * np.sqrt(self.rho * self.beta) + constant))


def warm_start(power: Real, order: Order, rng: np.random.Generator) -> Nmf2d:
    """Factors fitted under KL to the compressed `power` at unit mean."""
    level = power.mean() + TINY
    compressed = (power / level + np.float32(1e-6)) ** 0.7
    start = random_nmf2d(compressed, order, rng)
    nmf.warm_up(compressed, start, _WARM_UP * [1])
    return start


def infer(power: Real, most: Order, rng: np.random.Generator) -> Posterior:
    """The posterior for `power` (frequency, time), truncated at the order `most`."""
    level = power.mean() + TINY
    data = power / level + np.float32(1e-6)
    shifts = taus, phis = most.tau_max + 1, most.phi_max + 1
    # From a random start the prior switches components off before they have found their place.
    start = warm_start(power, most, rng)
    w_level, h_level = start.bases.mean(1, keepdims=True), start.activations.mean(2, keepdims=True)
    w = Gig(start.bases / w_level + 1e-3, _SHAPE, _SHAPE)
    h = Gig(start.activations / h_level + 1e-3, _SHAPE, _SHAPE)
    theta = Gig((w_level * h_level[..., 0]).ravel(), 1 / (most.components + taus + phis), 1)

    def sides() -> list[tuple[Real, Real, Real, Real]]:
        """For the means and the harmonic means: W, theta, H, and that part of the gradient."""
        found: list[tuple[Real, Real, Real, Real]] = []
        for kind in ("mean", "harmonic"):
            left, right = (
                stack_bases(getattr(w, kind), phis),
                stack_activations(getattr(h, kind), taus),
            )
            inverse = 1 / ((left * getattr(theta, kind)) @ right + np.float32(1e-9))
            found.append(
                (left, getattr(theta, kind), right, data * inverse**2 if found else inverse)
            )
        return found

    for _ in range(_ITERATIONS):
        h.update(*(fold_activations((a * t).T @ g, *shifts) for a, t, _, g in sides()))
        w.update(*(fold_bases(g @ b.T * t, *shifts) for _, t, b, g in sides()))
        theta.update(*((a * (g @ b.T)).sum(0) for a, _, b, g in sides()))

    (a, t, b, positive), (*_, negative) = sides()
    fit = np.sum(np.log(positive) - np.sqrt(negative * data), dtype=float)
    weights = (t * (a * (positive @ b.T)).sum(0)).reshape(taus, phis, -1).astype(float) + TINY
    means = theta.mean.reshape(weights.shape) + np.float32(1e-12)
    by_tau, by_phi = means.sum(1) / means.sum((0, 1)), means.sum(0)
    model = Nmf2d(w.mean * by_tau[:, None], h.mean * by_phi[..., None] * level)
    return Posterior(
        float(fit) + w.bound() + h.bound() + theta.bound(), weights / weights.sum(), model
    )
