"""Hermitian matrices whose entries are vectors of frames, packed as in `dsp.covariance`.

Data are float32, but vectors are float64: where one point source dominates, the mixture's
covariance is too near singular for less. Stereo has closed forms that stay in registers.
"""

from audiosep.runtime.arrays import Real
from audiosep.runtime.jit import helper
from audiosep.runtime.lanes import Vector, load, prefetch, read, splat, store

LOADING = 1e-6
"""Part of each source's power that counts as diffuse, to cover the rounding of float32 data."""

Four = tuple[Vector, Vector, Vector, Vector]
"""A packed stereo matrix, row by row."""


def unless_stereo(channels: int) -> int | None:
    """Numba drops branches on a `None` argument, so stereo never compiles the general path."""
    return None if channels == 2 else channels


@helper
def packed_entry(a: int, b: int) -> tuple[int, int, float]:
    """`i, k, sign` such that entry `a, b` is `packed[i, k] + 1j * sign * packed[k, i]`."""
    return min(a, b), max(a, b), float((a > b) - (a < b))


@helper
def mix(spatial: Real, noise: float, f: int, v: Real, s: Real) -> None:
    """Put the mixture's covariance `S = sum_j v_j R_j + noise I` at frequency `f` in `s`."""
    channels, floor = len(s), splat(noise)
    for j in range(len(v)):
        floor += LOADING * load(v, (j,))
    for a in range(channels):
        for b in range(channels):
            entry = floor if a == b else splat(0.0)
            for j in range(len(v)):
                entry += spatial[j, f, a, b] * load(v, (j,))
            store(s, (a, b), entry)


@helper
def mix_stereo(spatial: Real, noise: float, f: int, v: Real) -> Four:
    left = right = splat(noise)
    real = imag = splat(0.0)
    for j in range(len(v)):
        own, r = load(v, (j,)), spatial[j, f]
        left, right = left + own * (r[0, 0] + LOADING), right + own * (r[1, 1] + LOADING)
        real, imag = real + own * r[0, 1], imag + own * r[1, 0]
    return left, real, imag, right


@helper
def invert(s: Real, work: Real) -> Vector:
    """Invert in place, and return the determinant, by the sweep operator."""
    channels, determinant = len(s), splat(1.0)
    for k in range(channels):
        determinant *= load(s, (k, k))
        pivot = 1 / load(s, (k, k))
        for a in range(channels):  # Set column k aside.
            i, m, sign = packed_entry(a, k)
            store(work, (2, 0, a), load(s, (i, m)))
            store(work, (3, 0, a), sign * load(s, (m, i)))
        for a in range(channels):  # Take its outer product from the rest, and scale it.
            p, q = pivot * load(work, (2, 0, a)), pivot * load(work, (3, 0, a))
            for b in range(a + 1 if a != k else 0):
                if b != k:
                    c, d = load(work, (2, 0, b)), load(work, (3, 0, b))
                    store(s, (b, a), load(s, (b, a)) - p * c - q * d)
                    if b < a:
                        store(s, (a, b), load(s, (a, b)) - q * c + p * d)
            i, m, sign = packed_entry(a, k)
            store(s, (m, i), sign * q)
            store(s, (i, m), p)
        store(s, (k, k), 0 - pivot)
    for a in range(channels):
        for b in range(channels):
            store(s, (a, b), 0 - load(s, (a, b)))
    return determinant


@helper
def invert_stereo(matrix: Four, s: Real) -> None:
    left, real, imag, right = matrix
    scale = 1 / (left * right - real * real - imag * imag)
    store(s, (0, 0), right * scale)
    store(s, (0, 1), 0 - real * scale)
    store(s, (1, 0), 0 - imag * scale)
    store(s, (1, 1), left * scale)


@helper
def gradient(s: Real, rx: Real, f: int, start: int, work: Real) -> Vector:
    """Turn `S^-1` into `G = (S^-1 Rx - I) S^-1`, and return `tr(S^-1 Rx)`."""
    inverse, data, product = work[2:4], work[4:6], work[6:8]  # Real and imaginary parts.
    for a in range(len(s)):
        for b in range(len(s)):
            i, k, sign = packed_entry(a, b)
            store(inverse, (0, a, b), load(s, (i, k)))
            store(inverse, (1, a, b), sign * load(s, (k, i)))
            store(data, (0, a, b), read(rx, (i, k, f, start)))
            store(data, (1, a, b), sign * read(rx, (k, i, f, start)))
    trace = splat(0.0)
    for a in range(len(s)):
        for b in range(len(s)):
            real, imag = _entry_of_product(inverse, a, data, b)
            trace += real * (a == b)
            store(product, (0, 0, b), real - (a == b))
            store(product, (1, 0, b), imag)
        for b in range(a + 1):
            real, imag = _entry_of_product(product, 0, inverse, b)
            store(s, (a, b), imag)
            store(s, (b, a), real)
    return trace


@helper
def gradient_stereo(s: Four, rx: Real, f: int, start: int, g: Real) -> tuple[Vector, Vector]:
    """Put `G = ((tr(S^-1 Rx) - 1) adj S - adj Rx) / det S` in `g`; return that trace and det."""
    a, p, q, d = s
    left, real = read(rx, (0, 0, f, start)), read(rx, (0, 1, f, start))
    imag, right = read(rx, (1, 0, f, start)), read(rx, (1, 1, f, start))
    for i, k in ((0, 0), (0, 1), (1, 0), (1, 1)):
        prefetch(rx, (i, k, f + 2, start))
    determinant = a * d - p * p - q * q
    scale = 1 / determinant
    trace = (d * left + a * right - 2 * (p * real + q * imag)) * scale
    excess = trace - 1
    store(g, (0, 0), (excess * d - right) * scale)
    store(g, (0, 1), (real - excess * p) * scale)
    store(g, (1, 0), (imag - excess * q) * scale)
    store(g, (1, 1), (excess * a - left) * scale)
    return trace, determinant


@helper
def _entry_of_product(x: Real, row: int, y: Real, column: int) -> tuple[Vector, Vector]:
    rr = ii = ri = ir = splat(0.0)
    for k in range(x.shape[2]):
        p, q = load(x, (0, row, k)), load(x, (1, row, k))
        c, d = load(y, (0, k, column)), load(y, (1, k, column))
        rr, ii, ri, ir = rr + p * c, ii + q * d, ri + p * d, ir + q * c
    return rr - ii, ri + ir
