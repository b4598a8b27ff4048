"""First values for the factors of an NMF or an NMF2D."""

import numpy as np

from audiosep.models.nmf2d import Nmf2d, Order
from audiosep.models.spectral import FLOOR, Nmf
from audiosep.runtime.arrays import TINY, Real


def random_nmf(data: Real, components: int, rng: np.random.Generator) -> Nmf:
    """Random factors around the mean spectrum of `data` (frequency, time)."""
    bins, frames = data.shape
    bases = (rng.random((bins, components), np.float32) + 0.5) * data.mean(1, keepdims=True)
    return Nmf(bases / components + FLOOR, rng.random((components, frames), np.float32) + 0.5)


def nndsvd(data: Real, components: int, rng: np.random.Generator) -> Nmf:
    """The larger non-negative half of each leading singular pair, over a little noise.

    Boutsidis and Gallopoulos, "SVD based initialization: a head start for nonnegative matrix
    factorization". The noise lets the zeros grow.
    """
    model = random_nmf(data, components, rng)
    model.bases *= 0.01
    model.activations *= 0.1
    span = data @ rng.standard_normal((data.shape[1], components + 8), np.float32)
    for _ in range(4):
        span = data @ (data.T @ np.linalg.qr(span)[0])
    span = np.linalg.qr(span)[0]
    left, values, right = np.linalg.svd(span.T @ data, full_matrices=False)
    for k, (u, value, v) in enumerate(
        zip((span @ left).T[:components], values, right, strict=False)
    ):
        halves = [(np.maximum(sign * u, 0), np.maximum(sign * v, 0)) for sign in (1, -1)]
        w, h = max(halves, key=lambda half: np.linalg.norm(half[0]) * np.linalg.norm(half[1]))
        level = h.mean() + TINY
        model.bases[:, k] += value * level * w
        model.activations[k] += h / level
    return model


def random_nmf2d(data: Real, order: Order, rng: np.random.Generator) -> Nmf2d:
    """Random factors at the level of `data` (frequency, time)."""
    components, taus, phis = order.components, order.tau_max + 1, order.phi_max + 1
    bases = rng.gamma(4, 0.25, (taus, len(data), components))
    level = data.mean() / (components * taus * phis) + FLOOR
    activations = level * rng.gamma(4, 0.25, (phis, components, data.shape[1]))
    return Nmf2d(bases.astype(np.float32), activations.astype(np.float32))


def svd2d(data: Real, order: Order, rng: np.random.Generator) -> Nmf2d:
    """Al Tmeme 4.4: each further slice is the NNDSVD of the last one's product, shifted once."""
    taus, phis = order.tau_max + 1, order.phi_max + 1
    slices = [nndsvd(data, order.components, rng)]
    for _ in range(1, max(taus, phis)):
        shifted = np.pad(slices[-1].power(), [(1, 0), (1, 0)], "edge")[:-1, :-1]
        slices.append(nndsvd(shifted, order.components, rng))
    bases = np.stack([one.bases for one in slices[:taus]])
    return Nmf2d(bases, np.stack([one.activations for one in slices[:phis]]) / (taus * phis))
