"""The beta-divergence update of a plain NMF, fused into one pass over the data for each factor.

For `X = L R^T`, each row of `R` is updated from its own column of `X` alone. So the kernel takes a
strip of columns, a vector wide, and keeps everything about it in the first-level cache. The other
factor is updated by the same kernel, on the transposed problem.
"""

from typing import NamedTuple

import numpy as np

from audiosep.models.spectral import FLOOR, Nmf
from audiosep.runtime.arrays import TINY, Index, Real
from audiosep.runtime.crew import Crew, aligned, claim
from audiosep.runtime.jit import helper, kernel
from audiosep.runtime.lanes import (
    SINGLES,
    Vector,
    at_least,
    load,
    log,
    prefetch,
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


class Strip(NamedTuple):
    """One thread's scratch space. Rows are vectors."""

    factor: Real
    up: Real
    down: Real
    """For each component: the strip of the factor, and the two parts of its gradient."""
    negative: Real
    positive: Real
    """For some rows of the data: the two parts of the gradient with respect to the model."""
    sums: Real
    """For each component: where `down` starts."""


def empty_strip(components: int) -> Strip:
    tiles = [aligned((rows, SINGLES), np.float32) for rows in 3 * [components] + 2 * [_ROWS]]
    return Strip._make([*tiles, np.zeros(components, np.float32)])


def padded(factors: list[Real]) -> Real:
    """Factors (row, component), stacked and filled up with zeros, so that kernels have no edges."""
    rows, components = len(factors[0]), max(one.shape[1] for one in factors)
    shape = len(factors), -(-rows // SINGLES) * SINGLES, -(-components // 4) * 4
    stack = aligned(shape, np.float32)
    for own, one in zip(stack, factors, strict=True):
        own[:rows, : one.shape[1]] = one
    return stack


class Sweeps:
    """Updates of a copy of `model`, which `finish` writes back."""

    def __init__(self, data: Real, model: Nmf) -> None:
        self._data, self._model = np.ascontiguousarray(data, np.float32), model
        [self._w], [self._h] = padded([model.bases]), padded([model.activations.T])
        self._costs = np.zeros(max(len(self._w), len(self._h)) // SINGLES)
        self._crew = Crew(len(self._costs), lambda: empty_strip(self._w.shape[1]))

    def sweep(self, beta: float, exponent: float, *, costed: bool) -> float:
        """Update the bases, then the activations. If `costed`, return the divergence before."""
        common = self._data, self._model.bases.shape[1], float(beta), float(exponent), self._costs
        self._costs.fill(0)
        self._crew.run(_update, len(self._w) // SINGLES, True, self._h, self._w, costed, *common)
        self._crew.run(_update, len(self._h) // SINGLES, False, self._w, self._h, False, *common)
        return float(self._costs.sum() / self._data.size)

    def finish(self) -> None:
        unpad(self._w, self._h.T, self._model)


def unpad(bases: Real, activations: Real, model: Nmf) -> None:
    for source, target in ((bases, model.bases), (activations, model.activations)):
        target[...] = source[: len(target), : target.shape[1]]


@kernel
def _update(
    queue: Index,
    strip: Strip,
    turned: bool,
    left: Real,
    right: Real,
    costed: bool,
    data: Real,
    components: int,
    beta: float,
    exponent: float,
    costs: Real,
) -> None:
    """Update `right`, for `data` or, if `turned`, its transpose."""
    rows, columns = (data.shape[1], data.shape[0]) if turned else data.shape
    sums = strip.sums  # Under beta 1 the positive part is all ones, and this is its product.
    for k in range(len(sums)):
        sums[k] = 0
    for i in range(rows if beta == 1 else 0):
        for k in range(len(sums)):
            sums[k] += left[i, k]
    for task in claim(queue):
        start = task * SINGLES
        own = right[start : min(start + SINGLES, columns)]
        begin(strip, right[start:])
        cost = 0.0
        for top in range(0, rows, _ROWS):
            gather(data, turned, top, start, strip.negative)
            _fetch(data, turned, top + _ROWS, start)
            cost += add_gradient(strip, left[top : top + _ROWS], beta, costed)
        costs[task] += cost
        step(strip, exponent, components, own)


@helper
def begin(strip: Strip, rows: Real) -> None:
    """Take the first `rows` of a factor as the strip, with no gradient yet."""
    for k in range(len(strip.factor)):
        store(strip.up, (k,), 0)
        store(strip.down, (k,), strip.sums[k])
        for lane in range(SINGLES):
            strip.factor[k, lane] = rows[lane, k]


@helper
def step(strip: Strip, exponent: float, components: int, rows: Real) -> None:
    """The multiplicative update of the strip, written to the `rows` of its factor."""
    new = strip.up
    for k in range(components):
        ratio = load(strip.up, (k,)) / (load(strip.down, (k,)) + TINY)
        store(new, (k,), sqrt(ratio) if exponent == 0.5 else ratio)
        for lane in range(SINGLES if 0.5 < exponent < 1 else 0):
            new[k, lane] **= np.float32(exponent)
        store(new, (k,), at_least(load(strip.factor, (k,)) * load(new, (k,)), FLOOR))
    for lane in range(len(rows)):
        for k in range(components):
            rows[lane, k] = new[k, lane]


@helper
def gather(data: Real, turned: bool, top: int, start: int, out: Real) -> None:
    """Copy a tile of `data`, or if `turned` of its transpose, with zeros beyond the edges."""
    rows, columns = (data.shape[1], data.shape[0]) if turned else data.shape
    height, width = min(_ROWS, rows - top), min(SINGLES, columns - start)
    for i in range(0 if width < SINGLES else height, _ROWS):
        store(out, (i,), 0)
    if turned:
        square = height // 16 * 16 if width == SINGLES else 0
        for i in range(0, square, 16):
            transpose(data, (start, top + i), out[i:])
        for lane in range(width if square < height else 0):
            for i in range(square, height):
                out[i, lane] = data[start + lane, top + i]
    else:
        for i in range(height):
            if width == SINGLES:
                store(out, (i,), load(data, (top + i, start)))
            for lane in range(width % SINGLES):
                out[i, lane] = data[top + i, start + lane]


@helper
def _fetch(data: Real, turned: bool, top: int, start: int) -> None:
    """Ask for a tile ahead of `gather`; the processor cannot foresee its many short rows."""
    first, left = (start, top) if turned else (top, start)
    height, width = (SINGLES, _ROWS) if turned else (_ROWS, SINGLES)
    for i in range(first, first + height):
        for k in range(left, left + width + 1, 16):
            prefetch(data, (i, k))


@helper
def add_gradient(strip: Strip, left: Real, beta: float, costed: bool) -> float:
    """Add the gradient from the data in `strip.negative`, and return their cost if `costed`."""
    negative, positive, cost = strip.negative, strip.positive, splat(np.float32(0))
    multiply(left, strip.factor, 0, positive)
    for i in range(len(left)):
        x, v = load(negative, (i,)) + OFFSET, load(positive, (i,)) + OFFSET
        inverse = 1 / v
        ratio, slope = x * inverse, _slope(v, inverse, beta)
        store(negative, (i,), ratio * slope)
        store(positive, (i,), slope)
        if costed:
            cost += _divergence(x, v, ratio, slope, beta)
    _add_product(left, negative, strip.up)
    if beta != 1:
        _add_product(left, positive, strip.down)
    return total(cost)


@helper
def multiply(left: Real, right: Real, start: int, out: Real) -> None:
    """`out = left @ right` in the strip of columns from `start`, four rows at a time."""
    for i in range(0, len(left), 4):
        a = b = c = d = splat(np.float32(0))
        for k in range(len(right)):
            row = load(right, (k, start))
            a, b = a + left[i, k] * row, b + left[i + 1, k] * row
            c, d = c + left[i + 2, k] * row, d + left[i + 3, k] * row
        _store_four(out, i, start, (a, b, c, d))


@helper
def _add_product(left: Real, tile: Real, out: Real) -> None:
    """`out += left.T @ tile`, four components at a time."""
    for k in range(0, left.shape[1], 4):
        a, b, c, d = load(out, (k,)), load(out, (k + 1,)), load(out, (k + 2,)), load(out, (k + 3,))
        for i in range(len(left)):
            row = load(tile, (i,))
            a, b = a + left[i, k] * row, b + left[i, k + 1] * row
            c, d = c + left[i, k + 2] * row, d + left[i, k + 3] * row
        _store_four(out, k, 0, (a, b, c, d))


@helper
def _store_four(out: Real, row: int, start: int, vectors: tuple[Vector, ...]) -> None:
    store(out, (row, start), vectors[0])
    store(out, (row + 1, start), vectors[1])
    store(out, (row + 2, start), vectors[2])
    store(out, (row + 3, start), vectors[3])


@helper
def _slope(v: Vector, inverse: Vector, beta: float) -> Vector:
    """`v ** (beta - 1)`."""
    if beta == 0:
        return inverse
    if beta == 0.5:
        return sqrt(inverse)
    return splat(np.float32(1)) if beta == 1 else v


@helper
def _divergence(x: Vector, v: Vector, ratio: Vector, slope: Vector, beta: float) -> Vector:
    if beta == 0:
        return ratio - log(ratio) - 1
    if beta == 0.5:
        return 2 * (x + v) * slope - 4 * sqrt(x)
    return x * log(ratio) - x + v if beta == 1 else 0.5 * (x - v) * (x - v)
