"""The kernels of linear prediction: weighted normal equations, their solution, and the filter.

Each works on a strip of `SINGLES` frequencies at once, which lie on the last axis of every array.
Complex values have an axis of two, real and imaginary, before that.

With `past` (source, frame + taps, 2, lane), the prediction of frame `t` of channel `c` is the sum
of `filters[c, b, n] * past[b, t + n]` over the sources `b` and taps `n`. Arrays have `SPARE`
frames more than count, since the loops take several at a time.
"""

import numpy as np

from audiosep.runtime.arrays import TINY, Complex, Real
from audiosep.runtime.crew import aligned
from audiosep.runtime.jit import helper, kernel
from audiosep.runtime.lanes import SINGLES, Vector, at_least, load, splat, sqrt, store

_ABREAST = 3
"""Complex sums that fit in the registers together."""
SPARE = _ABREAST - 1

CHUNK = 48
"""Frames that stay in the first cache. Summing by chunks also keeps rounding errors small."""

Sums = tuple[Vector, Vector, Vector, Vector, Vector, Vector]


def strip(*shape: int) -> Real:
    """Zeros (*shape, lane) that begin on a cache line, so that no vector straddles two."""
    return aligned((*shape, SINGLES), np.float32)


@kernel
def pack(spectra: Complex, first: int, out: Real, lead: int) -> None:
    """Copy a strip of `spectra` (channel, frequency, time) to `out`, `lead` frames later."""
    channels, bins, frames = spectra.shape
    frames = min(frames, out.shape[1] - lead)
    for c in range(channels):
        for start in range(0, frames, CHUNK):
            for lane in range(min(SINGLES, bins - first)):
                for t in range(start, min(start + CHUNK, frames)):
                    value = spectra[c, first + lane, t]
                    out[c, lead + t, 0, lane], out[c, lead + t, 1, lane] = value.real, value.imag


@kernel
def unpack(values: Real, first: int, spectra: Complex) -> None:
    """The inverse of `pack`, with no lead."""
    channels, bins, frames = spectra.shape
    for c in range(channels):
        for start in range(0, frames, CHUNK):
            for lane in range(min(SINGLES, bins - first)):
                for t in range(start, min(start + CHUNK, frames)):
                    value = complex(values[c, t, 0, lane], values[c, t, 1, lane])
                    spectra[c, first + lane, t] = value


@helper
def _zeros() -> Sums:
    zero = splat(np.float32(0))
    return zero, zero, zero, zero, zero, zero


@helper
def _slide(sums: Sums, a: Real, b: Real, start: int, count: int) -> Sums:
    """Add `sum(a[n] * b[start + n + r] for n in range(count))` to `sums`, for r of 0, 1 and 2."""
    re0, im0, re1, im1, re2, im2 = sums
    for n in range(count):
        x, y = load(a, (n, 0)), load(a, (n, 1))
        u, v = load(b, (start + n, 0)), load(b, (start + n, 1))
        re0, im0 = re0 + x * u - y * v, im0 + x * v + y * u
        u, v = load(b, (start + n + 1, 0)), load(b, (start + n + 1, 1))
        re1, im1 = re1 + x * u - y * v, im1 + x * v + y * u
        u, v = load(b, (start + n + 2, 0)), load(b, (start + n + 2, 1))
        re2, im2 = re2 + x * u - y * v, im2 + x * v + y * u
    return re0, im0, re1, im1, re2, im2


@helper
def _weigh(products: Real, weights: Real, start: int, count: int) -> Sums:
    """`sum(products[n] * weights[start + n - r] for n in range(count))`, for r of 0, 1 and 2."""
    re0, im0, re1, im1, re2, im2 = _zeros()
    for n in range(count):
        x, y = load(products, (n, 0)), load(products, (n, 1))
        u, v = load(weights, (start + n,)), load(weights, (start + n - 1,))
        w = load(weights, (start + n - 2,))
        re0, im0, re1, im1 = re0 + x * u, im0 + y * u, re1 + x * v, im1 + y * v
        re2, im2 = re2 + x * w, im2 + y * w
    return re0, im0, re1, im1, re2, im2


@helper
def _add(matrix: Real, row: int, column: int, re: Vector, im: Vector) -> None:
    store(matrix, (row, column, 0), load(matrix, (row, column, 0)) + re)
    store(matrix, (row, column, 1), load(matrix, (row, column, 1)) + im)


@kernel
def correlate(
    present: Real, past: Real, weights: Real, taps: int, products: Real, matrix: Real
) -> None:
    """Add the normal equations to `matrix`, whose index `n * sources + b` is tap `n` of source `b`.

    Its first rows get the lower triangle of the past's weighted covariance, and the rest the
    correlation of each channel of `present` with the past. `weights` has `taps + SPARE` zeros
    before and after its frames. `products` is scratch space.

    The entries of one diagonal share their products of two frames, and differ only in the delay of
    the real weights. That takes half the work of a product of matrices.
    """
    sources, frames, lead = len(past), present.shape[1] - SPARE, taps + SPARE
    for start in range(0, frames + taps - 1, CHUNK):
        for a in range(sources):
            for b in range(sources):
                for apart in range(1 if a < b else 0, taps):
                    count = min(CHUNK, frames + taps - 1 - apart - start)
                    for n in range(count):
                        t = start + n
                        x, y = load(past, (a, t + apart, 0)), load(past, (a, t + apart, 1))
                        u, v = load(past, (b, t, 0)), load(past, (b, t, 1))
                        store(products, (n, 0), x * u + y * v)
                        store(products, (n, 1), y * u - x * v)
                    for tap in range(0, taps - apart, _ABREAST):
                        sums = _weigh(products, weights, lead + start - tap, count)
                        for r in range(min(_ABREAST, taps - apart - tap)):
                            row, column = (tap + r + apart) * sources + a, (tap + r) * sources + b
                            _add(matrix, row, column, sums[2 * r], sums[2 * r + 1])
        count = min(CHUNK, frames - start)
        for c in range(len(present)):
            for n in range(count):
                weight = load(weights, (lead + start + n,))
                store(products, (n, 0), weight * load(present, (c, start + n, 0)))
                store(products, (n, 1), 0 - weight * load(present, (c, start + n, 1)))
            for b in range(sources):
                for tap in range(0, taps, _ABREAST):
                    sums = _slide(_zeros(), products, past[b], start + tap, count)
                    for r in range(min(_ABREAST, taps - tap)):
                        row, column = taps * sources + c, (tap + r) * sources + b
                        _add(matrix, row, column, sums[2 * r], 0 - sums[2 * r + 1])


@kernel
def solve(matrix: Real, loading: np.float32, filters: Real) -> None:
    """The `filters` (channel, source, tap) that solve the equations in `matrix`, which is lost.

    By Cholesky's method, after the diagonal has been raised by the part `loading` of itself. The
    factor replaces the triangle, with the inverse of its diagonal.
    """
    size, sources = matrix.shape[1], filters.shape[1]
    for j in range(size):
        least = loading * load(matrix, (j, j, 0)) + np.float32(TINY)
        scale = least
        for i in range(j, len(matrix)):
            re, im = load(matrix, (i, j, 0)), load(matrix, (i, j, 1))
            for k in range(j):
                x, y = load(matrix, (i, k, 0)), load(matrix, (i, k, 1))
                u, v = load(matrix, (j, k, 0)), load(matrix, (j, k, 1))
                re, im = re - (x * u + y * v), im - (y * u - x * v)
            if i == j:
                scale = 1 / sqrt(at_least(re + least, least))
                store(matrix, (j, j, 0), scale)
            else:
                store(matrix, (i, j, 0), re * scale)
                store(matrix, (i, j, 1), im * scale)
    for j in range(size - 1, -1, -1):
        for c in range(len(filters)):
            re, im = load(matrix, (size + c, j, 0)), load(matrix, (size + c, j, 1))
            for i in range(j + 1, size):
                x, y = load(matrix, (size + c, i, 0)), load(matrix, (size + c, i, 1))
                u, v = load(matrix, (i, j, 0)), load(matrix, (i, j, 1))
                re, im = re - (x * u - y * v), im - (x * v + y * u)
            scale = load(matrix, (j, j, 0))
            for part, value in enumerate((re * scale, im * scale)):
                store(matrix, (size + c, j, part), value)
                store(filters, (c, j % sources, j // sources, part), value)


@kernel
def subtract(present: Real, past: Real, filters: Real, errors: Real, power: Real) -> None:
    """The `errors` of the prediction, like `present`, and their `power` in all channels."""
    channels, sources, taps = filters.shape[:3]
    frames = present.shape[1] - SPARE
    for start in range(0, frames, CHUNK):
        for c in range(channels):
            for t in range(start, min(start + CHUNK, frames), _ABREAST):
                sums = _zeros()
                for b in range(sources):
                    sums = _slide(sums, filters[c, b], past[b], t, taps)
                for r in range(_ABREAST):
                    re = load(present, (c, t + r, 0)) - sums[2 * r]
                    im = load(present, (c, t + r, 1)) - sums[2 * r + 1]
                    store(errors, (c, t + r, 0), re)
                    store(errors, (c, t + r, 1), im)
                    store(power, (t + r,), (c > 0) * load(power, (t + r,)) + re * re + im * im)
