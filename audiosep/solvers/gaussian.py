"""Inference in the local Gaussian model: the E-step and the Wiener filter (FASST IV-B-2, IV-C).

In each bin the mixture has covariance `S = sum_j v_j R_j + noise I`. All that EM needs follows
from `G = S^-1 Rx S^-1 - S^-1`, which the sources share, so no matrix is stored per bin.

Kernels take one frequency at a time, in tiles of frames that fit the cache, with matrices packed
as in `transforms.covariance`. Data are float32, but tiles are float64: where one point source
dominates, `S` is too near singular for less.
"""

from typing import NamedTuple

import numpy as np

from audiosep.runtime import threads
from audiosep.runtime.arrays import TINY, Complex, Real
from audiosep.runtime.jit import helper, kernel

LOADING = 1e-6
"""Part of each source's power that counts as diffuse, to cover the rounding of float32 data."""


class Statistics(NamedTuple):
    """What an E-step yields besides the posterior power."""

    cost: float
    """Mean of `tr(S^-1 Rx) + log det S` over the bins (FASST 16)."""
    first: Real
    """Packed `mean_n v_j G`: (source, frequency, channel, channel)."""
    second: Real
    """Packed `mean_n v_j v_k G`: (source, source, frequency, channel, channel), if asked for."""


def expect(
    observed: Real,
    power: Real,
    spatial: Real,
    ranks: Real,
    noise: Real,
    posterior: Real,
    *,
    pairs: bool = False,
) -> Statistics:
    """One E-step, which writes each source's posterior power (FASST 29) to `posterior`.

    Args:
        observed: packed covariances (channel, channel, frequency, time).
        power: `v` (source, frequency, time).
        spatial: packed `R` (source, frequency, channel, channel).
        ranks: the rank of each `R`.
        noise: variance of the isotropic noise at each frequency.
        posterior: shaped like `power`; it may be `power` itself.
        pairs: whether to gather the second moments, which mixing matrices need.
    """
    sources, bins, frames = power.shape
    first = np.zeros(spatial.shape)
    second = np.zeros((sources if pairs else 0, *spatial.shape))
    cost = np.zeros(bins)
    general = _unless_stereo(len(observed))
    arguments = observed, power, spatial, ranks, noise, posterior, first, second, cost, general
    threads.split(_expect, bins, *arguments)
    return Statistics(float(cost.mean() / frames), first, second)


def wiener(spectra: Complex, power: Real, spatial: Real, noise: Real) -> Complex:
    """Source images `v_j R_j S^-1 x` (source, channel, frequency, time), as in FASST 31.

    The noise is shared out in proportion to `v`, so that the images add up to `spectra`.
    """
    images = np.empty((len(power), *spectra.shape), np.complex64)
    general = _unless_stereo(len(spectra))
    threads.split(_wiener, power.shape[1], spectra, power, spatial, noise, images, general)
    return images


def _unless_stereo(channels: int) -> int | None:
    """Numba drops branches on a `None` argument, so stereo never compiles the general path."""
    return None if channels == 2 else channels


@kernel
def _expect(
    low: int,
    high: int,
    observed: Real,
    power: Real,
    spatial: Real,
    ranks: Real,
    noise: Real,
    posterior: Real,
    first: Real,
    second: Real,
    cost: Real,
    general: int | None,
) -> None:
    sources, _, frames = power.shape
    channels = 2 if general is None else general
    tile = _tile(channels, frames)
    v = np.empty((sources, tile))
    g = np.empty((channels, channels, tile))
    rx = np.zeros((channels, channels, tile))
    work = np.empty((7, channels, channels, tile))
    line = np.empty(tile)
    for f in range(low, high):
        for start in range(0, frames, tile):
            width = min(tile, frames - start)
            for a in range(channels):
                for b in range(channels):
                    for n in range(width):
                        rx[a, b, n] = observed[a, b, f, np.uintp(start + n)]
            _mix(power, spatial, noise, f, start, v, g)
            if general is None:
                _invert_stereo(g, line)
            else:
                _invert(g, line, work)
            cost[f] += _sum_of_logs(line, width, 8 if general is None else 1)
            if general is None:
                _gradient_stereo(g, rx, line)
            else:
                _gradient(g, rx, line, work)
            trace = 0.0
            for n in range(width):
                trace += line[n]
            cost[f] += trace

            for j in range(sources):
                for n in range(tile):
                    line[n] = 0
                for a in range(channels):
                    for b in range(channels):
                        weight = spatial[j, f, a, b] * (1 if a == b else 2) / ranks[j]
                        total = 0.0
                        for n in range(tile):
                            product = v[j, n] * g[a, b, n]
                            line[n] += weight * product
                            total += product
                        first[j, f, a, b] += total / frames
                for n in range(width):
                    posterior[j, f, np.uintp(start + n)] = v[j, n] * max(1 + line[n], LOADING)

            for j in range(len(second)):
                for k in range(j + 1):
                    for a in range(channels):
                        for b in range(channels):
                            total = 0.0
                            for n in range(tile):
                                total += v[j, n] * v[k, n] * g[a, b, n]
                            second[j, k, f, a, b] += total / frames
                            second[k, j, f, a, b] = second[j, k, f, a, b]


@kernel
def _wiener(
    low: int,
    high: int,
    x: Complex,
    power: Real,
    spatial: Real,
    noise: Real,
    images: Complex,
    general: int | None,
) -> None:
    sources, channels, _, frames = images.shape
    tile = _tile(channels, frames)
    v = np.empty((sources, tile))
    s = np.empty((channels, channels, tile))
    work = np.empty((2, channels, channels, tile))
    total = np.empty(tile)
    y = np.empty((channels, tile), np.complex128)  # S^-1 x
    parts = np.empty((sources, tile), np.complex128)
    rest = np.empty(tile, np.complex128)
    for f in range(low, high):
        for start in range(0, frames, tile):
            width = min(tile, frames - start)
            _mix(power, spatial, noise, f, start, v, s)
            if general is None:
                _invert_stereo(s, total)
            else:
                _invert(s, total, work)
            for a in range(channels):
                for n in range(tile):
                    y[a, n] = 0
                for b in range(channels):
                    i, k, sign = _packed_entry(a, b)
                    for n in range(width):
                        entry = complex(s[i, k, n], sign * s[k, i, n])
                        y[a, n] += entry * x[b, f, np.uintp(start + n)]

            for a in range(channels):
                for n in range(width):
                    rest[n], total[n] = x[a, f, np.uintp(start + n)], 0
                for j in range(sources):
                    for n in range(tile):
                        parts[j, n] = 0
                    for b in range(channels):
                        i, k, sign = _packed_entry(a, b)
                        entry = complex(spatial[j, f, i, k], sign * spatial[j, f, k, i])
                        for n in range(tile):
                            parts[j, n] += v[j, n] * (entry * y[b, n])
                    for n in range(width):
                        rest[n] -= parts[j, n]
                        total[n] += v[j, n] + TINY
                for j in range(sources):
                    for n in range(width):
                        share = (v[j, n] + TINY) / total[n]
                        images[j, a, f, np.uintp(start + n)] = parts[j, n] + share * rest[n]


@helper
def _tile(channels: int, frames: int) -> int:
    """Frames in a tile: a whole number of vectors that wastes little on the last tile."""
    tiles = -(-frames // max(512 // channels, 64))
    return -(-frames // (32 * tiles)) * 32


@helper
def _packed_entry(a: int, b: int) -> tuple[int, int, float]:
    """`i, k, sign` such that entry `a, b` is `packed[i, k] + 1j * sign * packed[k, i]`."""
    return min(a, b), max(a, b), float((a > b) - (a < b))


@helper
def _mix(power: Real, spatial: Real, noise: Real, f: int, start: int, v: Real, s: Real) -> None:
    """Copy a tile of `power` to `v`, with zeros past the last frame, and put its `S` in `s`."""
    tile = s.shape[-1]
    width = min(tile, power.shape[2] - start)
    for j in range(len(v)):
        for n in range(tile):
            v[j, n] = 0
        for n in range(width):
            v[j, n] = power[j, f, np.uintp(start + n)]
    for a in range(len(s)):
        for b in range(len(s)):
            floor, loading = (noise[f], LOADING) if a == b else (0.0, 0.0)
            for n in range(tile):
                s[a, b, n] = floor
            for j in range(len(v)):
                weight = spatial[j, f, a, b] + loading
                for n in range(tile):
                    s[a, b, n] += weight * v[j, n]


@helper
def _sum_of_logs(values: Real, width: int, group: int) -> float:
    """Logarithms do not vectorise, so take one for the product of each `group` values."""
    total = 0.0
    for start in range(0, width, group):
        product = 1.0
        for n in range(start, min(start + group, width)):
            product *= values[np.uintp(n)]
        total += np.log(product)
    return total


@helper
def _invert_stereo(s: Real, determinant: Real) -> None:
    tile = s.shape[-1]
    for n in range(tile):
        left, real, imag, right = s[0, 0, n], s[0, 1, n], s[1, 0, n], s[1, 1, n]
        determinant[n] = left * right - real * real - imag * imag
        scale = 1 / determinant[n]
        s[0, 0, n], s[0, 1, n] = right * scale, -real * scale
        s[1, 0, n], s[1, 1, n] = -imag * scale, left * scale


@helper
def _gradient_stereo(s: Real, rx: Real, trace: Real) -> None:
    """Turn `S^-1` into `G`, and put `tr(S^-1 Rx)` in `trace`."""
    tile = s.shape[-1]
    for n in range(tile):
        a, p, q, d = s[0, 0, n], s[0, 1, n], s[1, 0, n], s[1, 1, n]
        left, real, imag, right = rx[0, 0, n], rx[0, 1, n], rx[1, 0, n], rx[1, 1, n]
        cross, square = 2 * (p * real + q * imag), p * p + q * q
        fit = a * left + d * right + cross
        s[0, 0, n] = a * (a * left + cross - 1) + square * right
        s[1, 1, n] = d * (d * right + cross - 1) + square * left
        s[0, 1, n] = p * (fit - 1) + (a * d - square) * real
        s[1, 0, n] = q * (fit - 1) + (a * d - square) * imag
        trace[n] = fit


@helper
def _invert(s: Real, determinant: Real, work: Real) -> None:
    """Invert in place with the sweep operator, which keeps the matrix Hermitian throughout."""
    tile = s.shape[-1]
    channels = len(s)
    real, imag = work[0, 0], work[1, 0]
    for n in range(tile):
        determinant[n] = 1
    for k in range(channels):
        for n in range(tile):
            determinant[n] *= s[k, k, n]
            s[k, k, n] = -1 / s[k, k, n]
        pivot = s[k, k]
        for a in range(channels):  # Set column k aside, and divide it by the pivot.
            if a != k:
                i, m, sign = _packed_entry(a, k)
                for n in range(tile):
                    real[a, n] = s[i, m, n]
                    s[i, m, n] *= -pivot[n]
                for n in range(tile):
                    imag[a, n] = sign * s[m, i, n]
                    s[m, i, n] *= -pivot[n]
        for a in range(channels):  # Take its outer product from the rest.
            for b in range(channels):
                if a == k or b == k:
                    continue
                out, ra, ia, rb, ib = s[a, b], real[a], imag[a], real[b], imag[b]
                if a > b:
                    for n in range(tile):
                        out[n] += pivot[n] * (ia[n] * rb[n] - ra[n] * ib[n])
                else:
                    for n in range(tile):
                        out[n] += pivot[n] * (ra[n] * rb[n] + ia[n] * ib[n])
    for a in range(channels):
        for b in range(channels):
            for n in range(tile):
                s[a, b, n] = -s[a, b, n]


@helper
def _gradient(s: Real, rx: Real, trace: Real, work: Real) -> None:
    """Turn `S^-1` into `G = (S^-1 Rx - I) S^-1`, and put `tr(S^-1 Rx)` in `trace`."""
    tile = s.shape[-1]
    inverse, data, product = work[0:2], work[2:4], work[4:6]  # Real and imaginary parts.
    _unpack(s, inverse)
    _unpack(rx, data)
    for n in range(tile):
        trace[n] = 0
    for a in range(len(s)):
        for b in range(len(s)):
            _entry_of_product(inverse, data, a, b, product[0, a, b], product[1, a, b])
        for n in range(tile):
            trace[n] += product[0, a, a, n]
            product[0, a, a, n] -= 1
        for b in range(a + 1):
            imag = s[a, b] if b < a else work[6, 0, 0]  # The diagonal has none.
            _entry_of_product(product, inverse, a, b, s[b, a], imag)


@helper
def _unpack(packed: Real, parts: Real) -> None:
    tile = packed.shape[-1]
    for a in range(len(packed)):
        for b in range(len(packed)):
            i, k, sign = _packed_entry(a, b)
            for n in range(tile):
                parts[0, a, b, n] = packed[i, k, n]
            for n in range(tile):
                parts[1, a, b, n] = sign * packed[k, i, n]


@helper
def _entry_of_product(x: Real, y: Real, a: int, b: int, real: Real, imag: Real) -> None:
    tile = x.shape[-1]
    for n in range(tile):
        real[n], imag[n] = 0, 0
    for k in range(x.shape[1]):
        for n in range(tile):
            xr, xi, yr, yi = x[0, a, k, n], x[1, a, k, n], y[0, k, b, n], y[1, k, b, n]
            real[n] += xr * yr - xi * yi
            imag[n] += xr * yi + xi * yr
