"""PLCA of one complex frame, mapped to a simplex (King 5).

King maps `[Re; Im]` to the simplex's plane with a Helmert matrix `V`, whose columns are orthonormal
and add up to zero. Products with `V` and its transpose are running sums. PLCA only ever weighs the
bases or takes inner products with them, so the bases stay on the complex side.
"""

from typing import NamedTuple

import numpy as np

from audiosep.runtime.arrays import TINY, Real
from audiosep.runtime.jit import helper


class Simplex(NamedTuple):
    """One thread's scratch space."""

    norms: Real
    """The scale of each column of `V`."""
    shares: Real
    """The weights, on the simplex."""
    bases: Real
    """(column, `[Re; Im]`)."""
    vector: Real
    """`[Re; Im]`."""
    points: Real
    """The data, and the model or their ratio, in the plane."""


def empty_simplex(columns: int, bins: int) -> Simplex:
    k = np.arange(1.0, 2 * bins + 1)
    spaces = np.empty(columns), np.empty((columns, 2 * bins), np.float32), np.empty(2 * bins)
    return Simplex(1 / np.sqrt(k * (k + 1)), *spaces, np.empty((2, 2 * bins + 1)))


@helper
def to_plane(vector: Real, norms: Real, out: Real) -> float:
    """`out = V vector`, which has one entry more. Returns its lowest entry."""
    tail = lowest = 0.0
    for k in range(len(vector), 0, -1):
        value = vector[k - 1] * norms[k - 1]
        out[k] = entry = tail - k * value
        tail, lowest = tail + value, min(lowest, entry)
    out[0] = tail
    return min(lowest, tail)


@helper
def _from_plane(points: Real, norms: Real, out: Real) -> None:
    """`out = V^T points`."""
    head = 0.0
    for k in range(1, len(points)):
        head += points[k - 1]
        out[k - 1] = (head - k * points[k]) * norms[k - 1]


@helper
def plca(space: Simplex, x: Real, size: Real, phase: Real, w: Real, steps: int) -> None:
    """5.4 on the planes `x` and bases `size * phase`, with a zero basis and the scale of 5.20."""
    norms, shares, bases, vector, points = space
    data, ratio, bins = points[0], points[1], len(vector) // 2
    lowest, scale = -TINY, TINY
    for k in range(len(w)):
        for part in range(2):
            half = bases[k, part * bins :]
            for f in range(bins):
                half[f] = size[k, f] * phase[k, part, f]
        lowest, scale = min(lowest, to_plane(bases[k], norms, ratio)), scale + 2 * w[k]
    for f in range(bins):
        vector[f], vector[bins + f] = x[0, f], x[1, f]
    # Room for the weights to grow, and for the frame to lie in the simplex.
    scale = max(scale, to_plane(vector, norms, data) / lowest)

    # The shift by `lowest` is added as needed, and the common denominator of 5.4 cancels. The
    # zero basis is that shift alone, and its weight is whatever the others leave of one.
    for k in range(len(w)):
        shares[k] = w[k] / scale
    for _ in range(steps):
        for p in range(len(vector)):
            vector[p] = 0
        for k in range(len(w)):
            for p in range(len(vector)):
                vector[p] += shares[k] * bases[k, p]
        to_plane(vector, norms, ratio)
        mean = 0.0
        for p in range(len(ratio)):
            ratio[p] = (data[p] / scale - lowest) / max(ratio[p] - lowest, TINY)
            mean += ratio[p] / len(ratio)
        _from_plane(ratio, norms, vector)
        for k in range(len(w)):
            dot = 0.0
            for p in range(len(vector)):
                dot += vector[p] * bases[k, p]
            shares[k] *= mean - dot / (len(ratio) * lowest)
    for k in range(len(w)):
        w[k] = shares[k] * scale
