"""First values for the factors of an NMF."""

import numpy as np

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
