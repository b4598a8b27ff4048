"""PLCA of one complex frame, mapped to a simplex (King 5).

King maps `[Re; Im]` to the simplex's plane with a Helmert matrix `V`, whose columns are orthonormal
and add up to zero, so that a product with `V` is a running sum. He then adds a constant that makes
every entry positive. That constant is most of each entry, so a step of EM barely moves the weights,
and needs some 100,000 repeats. Newton steps on one weight at a time reach the same optimum in tens.
"""

from typing import NamedTuple

import numpy as np

from audiosep.runtime.arrays import TINY, Real
from audiosep.runtime.jit import helper

_REVIEW = 4
"""Most shares soon reach zero, and are looked at again only once in so many steps."""


class Simplex(NamedTuple):
    """One thread's scratch space."""

    norms: Real
    """The scale of each column of `V`."""
    shares: Real
    """The weights, on the simplex."""
    bases: Real
    """(column, entry), in the plane."""
    vector: Real
    """`[Re; Im]`."""
    points: Real
    """The data on the simplex, what the model leaves of them, and the model's reciprocal."""


def empty_simplex(columns: int, bins: int) -> Simplex:
    k = np.arange(1.0, 2 * bins + 1)
    shapes = (columns, 2 * bins + 1), (2 * bins,), (3, 2 * bins + 1)
    spaces = (np.empty(shape, np.float32) for shape in shapes)
    return Simplex(1 / np.sqrt(k * (k + 1)), np.empty(columns), *spaces)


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
def plca(space: Simplex, x: Real, size: Real, phase: Real, w: Real, steps: int, em: bool) -> None:
    """5.4 on the planes `x` and bases `size * phase`, with a zero basis and the scale of 5.20."""
    norms, shares, bases, vector, points = space
    data, left, inverse, bins = points[0], points[1], points[2], len(vector) // 2
    lowest, scale = -TINY, TINY
    for k in range(len(w)):
        for part in range(2):
            half = vector[part * bins :]
            for f in range(bins):
                half[f] = size[k, f] * phase[k, part, f]
        lowest, scale = min(lowest, to_plane(vector, norms, bases[k])), scale + 2 * w[k]
    for f in range(bins):
        vector[f], vector[bins + f] = x[0, f], x[1, f]
    # Room for the weights to grow, and for the frame to lie in the simplex.
    scale = max(scale, to_plane(vector, norms, data) / lowest)

    # The common denominator of 5.4 cancels. The zero basis is the shift by `lowest` alone, and its
    # weight is whatever the others leave of one.
    for p in range(len(data)):
        left[p] = data[p] / scale
        data[p] = left[p] - lowest
    for k in range(len(w)):
        shares[k] = 0
        _move(space, k, w[k] / scale)
    for step in range(steps):
        for p in range(len(data)):
            inverse[p] = 1 / max(data[p] - left[p], -1e-3 * lowest)
        if em:
            _em_step(space, lowest)
        else:
            _newton_step(space, step % _REVIEW == 0)
    for k in range(len(w)):
        w[k] = shares[k] * scale


@helper
def _move(space: Simplex, k: int, change: float) -> None:
    basis, left, single = space.bases[k], space.points[1], np.float32(change)
    space.shares[k] += change
    for p in range(len(basis) if change else 0):
        left[p] -= single * basis[p]


@helper
def _derivatives(space: Simplex, k: int) -> tuple[float, float]:
    """Minus the slope of the KL divergence in share `k`, and its expected curvature."""
    basis, left, inverse = space.bases[k], space.points[1], space.points[2]
    slope = curvature = np.float32(0)
    for p in range(len(basis)):
        slope += basis[p] * inverse[p] * left[p]
        curvature += basis[p] * inverse[p] * basis[p]
    return float(slope), float(curvature)


@helper
def _newton_step(space: Simplex, with_zeros: bool) -> None:
    room = 1 - space.shares.sum()
    for k in range(len(space.shares)):
        if with_zeros or space.shares[k] > 0:
            slope, curvature = _derivatives(space, k)
            change = max(min(slope / (curvature + TINY), room / 2), -space.shares[k])
            _move(space, k, change)
            room -= change


@helper
def _em_step(space: Simplex, lowest: float) -> None:
    """King's own, in which all shares move at once."""
    left, inverse, mean = space.points[1], space.points[2], 0.0
    for p in range(len(left)):
        inverse[p] *= left[p]
        mean += inverse[p] / len(left)
    for k in range(len(space.shares)):
        dot = 0.0
        for p in range(len(left)):
            dot += inverse[p] * space.bases[k, p]
        _move(space, k, space.shares[k] * (mean - dot / (len(left) * lowest)))
