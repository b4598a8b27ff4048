"""Fit spectral models to non-negative data under the beta-divergence, for any real beta.

The updates are those of Fevotte and Idier, "Algorithms for nonnegative matrix factorization with
the beta-divergence": with their exponent, the cost never rises.
"""

from collections.abc import Callable, Sequence
from itertools import count
from operator import methodcaller

import numpy as np
import scipy.linalg.cython_blas  # noqa: F401  Kernels use this BLAS; load it before limiting threads.

from audiosep.models.spectral import FLOOR, Gradient, Nmf, SpectralModel, step
from audiosep.runtime import threads
from audiosep.runtime.arrays import TINY, Real
from audiosep.runtime.jit import helper, kernel
from audiosep.solvers.loop import OnStep, iterate

OFFSET = np.float32(1e-9)
"""Added to data and model alike, so that silence has a finite cost. Data have about unit mean."""

_BANDS = 8
"""Sums over frequency are split into this many, so that they do not depend on the threads."""

_TILE = 1 << 14
"""Bins in a tile."""


def fit(
    data: Real,
    models: Sequence[SpectralModel],
    *,
    beta: float,
    iterations: int,
    tolerance: float = 0,
    weights: Real | None = None,
    next_beta: Callable[[int, float], float] | None = None,
    on_step: OnStep | None = None,
) -> list[float]:
    """Fit the sum of `models`, in place, to `data` (frequency, time) of about unit mean.

    Returns the mean divergence after each iteration, with each bin weighed by any `weights`.
    `next_beta(iteration, beta)` may change the divergence before each.
    """
    numbers = count()

    def advance() -> float:
        nonlocal beta
        if next_beta:
            beta = next_beta(next(numbers), beta)
        sweep(data, models, beta, weights)
        for model in models:
            model.rescale(np.ones(len(data), np.float32))
        return divergence(data, _total(models), beta, weights)

    return iterate(advance, iterations, tolerance, on_step)


def sweep(
    data: Real, models: Sequence[SpectralModel], beta: float, weights: Real | None = None
) -> None:
    """Update every factor of every model once."""
    if weights is None and len(models) == 1 and isinstance(models[0], Nmf) and beta in (0, 1, 2):
        _sweep_nmf(data, models[0], float(beta), _exponent(beta))
        return
    for factor in range(max(model.factors for model in models)):
        found = gradient(data, _total(models), beta, weights)
        due = [model for model in models if factor < model.factors]
        threads.each(methodcaller("update", factor, found), due)


def gradient(data: Real, power: Real, beta: float, weights: Real | None = None) -> Gradient:
    """The gradient of the divergence of `power` from `data`."""
    # Far from the usual betas, powers of quiet bins leave the range of float32.
    power = np.add(power, OFFSET, dtype=np.float32 if 0 <= beta <= 3 else np.float64)
    data, positive = data + OFFSET, power ** (beta - 1)
    if weights is not None:
        positive *= weights
    return Gradient(positive * data / power, positive, _exponent(beta), data, power)


def _exponent(beta: float) -> float:
    return 1 / (2 - beta) if beta < 1 else 1 / max(beta - 1, 1)


def divergence(data: Real, power: Real, beta: float, weights: Real | None = None) -> float:
    """The mean beta-divergence of `power` from `data`."""
    if beta in (0, 1):
        x = data + OFFSET
        ratio = (power + OFFSET) / x
        terms = 1 / ratio - 1 + np.log(ratio) if beta == 0 else x * (ratio - 1 - np.log(ratio))
    else:
        x, y = np.add(data, OFFSET, dtype=float), np.add(power, OFFSET, dtype=float)
        terms = (x**beta + y ** (beta - 1) * ((beta - 1) * y - beta * x)) / (beta * (beta - 1))
    return float((terms if weights is None else terms * weights).mean(dtype=float))


def _total(models: Sequence[SpectralModel]) -> Real:
    first, *rest = threads.each(methodcaller("power"), models)
    return sum(rest, first)


def _sweep_nmf(data: Real, model: Nmf, beta: float, exponent: float) -> None:
    """The same as the general sweep, in one pass over the data."""
    parts = np.zeros((_BANDS, 2, *model.activations.shape), np.float32)
    threads.split(_nmf_bands, _BANDS, data, model.bases, model.activations, beta, exponent, parts)
    negative, positive = parts.sum(0)
    step(model.activations, negative, positive, exponent)


@kernel
def _nmf_bands(
    first: int, last: int, data: Real, w: Real, h: Real, beta: float, exponent: float, parts: Real
) -> None:
    """Update `w` in tiles that fit the cache, adding each one's gradient for `h` to `parts`."""
    (bins, frames), components = data.shape, len(h)
    rows = max(16, _TILE // frames)
    planes = np.empty((2, rows, frames), np.float32)
    for_w = np.empty((2, rows, components), np.float32)
    for_h = np.empty((components, frames), np.float32)
    for band in range(first, last):
        end = bins * (band + 1) // _BANDS
        for low in range(bins * band // _BANDS, end, rows):
            size = min(rows, end - low)
            x, tile = data[low : low + size], w[low : low + size]
            negative, positive = planes[0, :size], planes[1, :size]

            _gradient(x, np.dot(tile, h, positive), beta, negative)
            up = np.dot(negative, h.T, for_w[0, :size])
            down = np.dot(positive, h.T, for_w[1, :size])
            for f in range(size):
                for k in range(components):
                    ratio = up[f, k] / (down[f, k] + np.float32(TINY))
                    ratio = ratio if exponent == 1 else np.sqrt(ratio)
                    tile[f, k] = max(tile[f, k] * ratio, np.float32(FLOOR))

            _gradient(x, np.dot(tile, h, positive), beta, negative)
            for side in range(2):
                np.dot(tile.T, planes[side, :size], for_h)
                for k in range(components):
                    for n in range(frames):
                        parts[band, side, k, n] += for_h[k, n]


@helper
def _gradient(data: Real, power: Real, beta: float, negative: Real) -> None:
    """`gradient` for a beta of 0, 1 or 2. The positive part replaces `power`."""
    one = np.float32(1)
    for f in range(len(data)):
        for n in range(data.shape[1]):
            model = power[f, n] + OFFSET
            inverse = one / model
            positive = inverse if beta == 0 else one if beta == 1 else model
            negative[f, n], power[f, n] = (data[f, n] + OFFSET) * inverse * positive, positive
