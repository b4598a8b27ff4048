"""The beta-divergence update of a plain NMF, fused into one pass over the data for each factor.

For `X = L R`, each column of `R` is updated from its own column of `X` alone. So the kernel takes a
strip of columns, a vector wide, and keeps everything about it in the first-level cache. The other
factor is updated by the same kernel, on the transposed problem.
"""

import numpy as np

from audiosep.models.spectral import FLOOR, Nmf
from audiosep.runtime import threads
from audiosep.runtime.arrays import TINY, Real
from audiosep.runtime.jit import helper, kernel
from audiosep.runtime.lanes import (
    SINGLES,
    Vector,
    at_least,
    load,
    log,
    splat,
    sqrt,
    store,
    total,
    transpose,
)

BETAS = (0, 0.5, 1, 2)
"""Those whose powers need no more than a square root."""

OFFSET = np.float32(1e-9)
"""Added to data and model alike, so that silence has a finite cost. Data have about unit mean."""

_ROWS = 64
"""Of a strip, at a time."""


def sweep(data: Real, model: Nmf, beta: float, exponent: float, *, costed: bool) -> float:
    """Update the bases and then the activations. If `costed`, return the divergence before that."""
    w, h, data = model.bases, model.activations, np.ascontiguousarray(data, np.float32)
    costs = _update(data, True, h.T, w.T, beta, exponent, costed)
    _update(data, False, w, h, beta, exponent, False)
    return float(costs.sum() / data.size)


def _update(
    data: Real, turned: bool, left: Real, right: Real, beta: float, exponent: float, costed: bool
) -> Real:
    """Update `right` in place. Factors are padded with zeros, so that the kernel has no edges."""
    (rows, components), columns = left.shape, right.shape[1]
    strips = -(-columns // SINGLES)
    padded_left = np.zeros((-(-rows // 4) * 4, -(-components // 4) * 4), np.float32)
    padded_right = np.zeros((padded_left.shape[1], strips * SINGLES), np.float32)
    padded_left[:rows, :components], padded_right[:components, :columns] = left, right
    costs = np.zeros(strips)
    settings = float(beta), float(exponent), costed
    threads.split(_strips, strips, data, turned, padded_left, padded_right, *settings, costs)
    right[...] = padded_right[:components, :columns]
    return costs


@kernel
def _strips(
    first: int,
    last: int,
    data: Real,
    turned: bool,
    left: Real,
    right: Real,
    beta: float,
    exponent: float,
    costed: bool,
    costs: Real,
) -> None:
    components = len(right)
    # The strip of `right`, its gradient's two parts, and for some rows the data and their gradient.
    raw = np.empty((3 * components + 2 * _ROWS + 1) * SINGLES, np.float32)
    skip = -(np.intp(raw.ctypes.data) // 4) % SINGLES  # Aligned, no vector straddles cache lines.
    space = raw[skip : skip + len(raw) - SINGLES].reshape(-1, SINGLES)
    r, up, down = space[:components], space[components:][:components], space[2 * components :]
    negative, positive = space[-2 * _ROWS : -_ROWS], space[-_ROWS:]
    sums = np.zeros(components, np.float32)
    for i in range(len(left) if beta == 1 else 0):  # The positive part is then all ones.
        for k in range(components):
            sums[k] += left[i, k]

    for strip in range(first, last):
        for k in range(components):
            store(r, (k,), load(right, (k, strip * SINGLES)))
            store(up, (k,), 0)
            store(down, (k,), sums[k])
        for top in range(0, len(left), _ROWS):
            rows = left[top : top + _ROWS]
            _gather(data, turned, top, strip * SINGLES, negative)
            costs[strip] += _gradient(rows, r, beta, costed, negative, positive)
            _add_product(rows, negative, up)
            if beta != 1:
                _add_product(rows, positive, down)
        for k in range(components):
            ratio = load(up, (k,)) / (load(down, (k,)) + TINY)
            store(up, (k,), sqrt(ratio) if exponent == 0.5 else ratio)
            for lane in range(SINGLES if 0.5 < exponent < 1 else 0):
                up[k, lane] **= np.float32(exponent)
            store(right, (k, strip * SINGLES), at_least(load(r, (k,)) * load(up, (k,)), FLOOR))


@helper
def _gather(data: Real, turned: bool, top: int, start: int, out: Real) -> None:
    """Copy a tile of `data`, or if `turned` of its transpose, with zeros beyond the edges."""
    rows, columns = (data.shape[1], data.shape[0]) if turned else data.shape
    height, width = min(_ROWS, rows - top), min(SINGLES, columns - start)
    for i in range(_ROWS if height < _ROWS or width < SINGLES else 0):
        store(out, (i,), 0)
    if turned:
        square = height // 16 * 16 if width == SINGLES else 0
        for i in range(0, square, 16):
            transpose(data, (start, top + i), out[i:])
        for lane in range(width):
            for i in range(square, height):
                out[i, lane] = data[start + lane, top + i]
    else:
        for i in range(height):
            if width == SINGLES:
                store(out, (i,), load(data, (top + i, start)))
            for lane in range(width % SINGLES):
                out[i, lane] = data[top + i, start + lane]


@helper
def _gradient(
    left: Real, r: Real, beta: float, costed: bool, negative: Real, positive: Real
) -> float:
    """Turn the data in `negative` into the gradient's parts, and return any cost."""
    for i in range(0, len(left), 4):  # The model, four rows at a time.
        a = b = c = d = splat(OFFSET)
        for k in range(len(r)):
            row = load(r, (k,))
            a, b = a + left[i, k] * row, b + left[i + 1, k] * row
            c, d = c + left[i + 2, k] * row, d + left[i + 3, k] * row
        _store_four(positive, i, a, b, c, d)
    cost = splat(np.float32(0))
    for i in range(len(left)):
        x, v = load(negative, (i,)) + OFFSET, load(positive, (i,))
        ratio = x / v
        slope = (
            1 / v if beta == 0 else 1 / sqrt(v) if beta == 0.5 else v if beta == 2 else 0 * v + 1
        )
        store(negative, (i,), ratio * slope)
        store(positive, (i,), slope)
        if costed:
            cost += _divergence(x, v, ratio, slope, beta)
    return total(cost)


@helper
def _divergence(x: Vector, v: Vector, ratio: Vector, slope: Vector, beta: float) -> Vector:
    if beta == 0:
        return ratio - log(ratio) - 1
    if beta == 0.5:
        return 2 * (x + v) * slope - 4 * sqrt(x)
    return x * log(ratio) - x + v if beta == 1 else 0.5 * (x - v) * (x - v)


@helper
def _add_product(left: Real, tile: Real, out: Real) -> None:
    """`out += left.T @ tile`, four components at a time."""
    for k in range(0, left.shape[1], 4):
        a, b, c, d = load(out, (k,)), load(out, (k + 1,)), load(out, (k + 2,)), load(out, (k + 3,))
        for i in range(len(left)):
            row = load(tile, (i,))
            a, b = a + left[i, k] * row, b + left[i, k + 1] * row
            c, d = c + left[i, k + 2] * row, d + left[i, k + 3] * row
        _store_four(out, k, a, b, c, d)


@helper
def _store_four(out: Real, row: int, a: Vector, b: Vector, c: Vector, d: Vector) -> None:
    store(out, (row,), a)
    store(out, (row + 1,), b)
    store(out, (row + 2,), c)
    store(out, (row + 3,), d)
