"""Inference in the local Gaussian model: the E-step and the Wiener filter (FASST IV-B-2, IV-C).

In each bin the mixture has covariance `S = sum_j v_j R_j + noise I`. All that EM needs follows
from `G = S^-1 Rx S^-1 - S^-1`, which the sources share, so no matrix is stored per bin.

Kernels take one frequency at a time, a vector of frames after another, with matrices packed
as in `transforms.covariance`. Data are float32, but vectors are float64: where one point source
dominates, `S` is too near singular for less.
"""

import math
from typing import NamedTuple

import numpy as np

from audiosep.runtime import threads
from audiosep.runtime.arrays import TINY, Complex, Real
from audiosep.runtime.jit import helper, kernel
from audiosep.runtime.lanes import (
    DOUBLES,
    Vector,
    at_least,
    load,
    log,
    read,
    splat,
    store,
    total,
    write,
)

LOADING = 1e-6
"""Part of each source's power that counts as diffuse, to cover the rounding of float32 data."""

Four = tuple[Vector, Vector, Vector, Vector]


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
    arguments = (
        observed,
        power,
        spatial,
        ranks,
        noise,
        posterior,
        first,
        second if pairs else None,
        cost,
        general,
    )
    threads.split(_expect, bins, *arguments)
    return Statistics(float(cost.mean() / frames), first / frames, second / frames)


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
    second: Real | None,
    cost: Real,
    general: int | None,
) -> None:
    sources, _, frames = power.shape
    channels, steps = 2 if general is None else general, -(-frames // DOUBLES)
    # For one frequency, a vector of frames after another.
    vs = _aligned(steps * sources).reshape(steps, sources, DOUBLES)
    gs = _aligned(steps * channels**2).reshape(steps, channels, channels, DOUBLES)
    work = _aligned(8 * channels**2).reshape(8, channels, channels, DOUBLES)
    for f in range(low, high):
        cost[f] = _gradients(observed, power, spatial, noise[f], f, vs, gs, work, general)
        for j in range(sources):
            if general is None:
                _posterior_stereo(vs, gs, j, spatial[j, f], ranks[j], posterior[j, f], first[j, f])
            else:
                _posterior(vs, gs, j, spatial[j, f], ranks[j], posterior[j, f], first[j, f])
            if second is not None:
                for k in range(j + 1):
                    _pair(vs, gs, j, k, second[j, k, f], second[k, j, f])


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
    sources, _, _, frames = images.shape
    channels = 2 if general is None else general
    v = np.empty((sources, DOUBLES))
    work = np.zeros((7, max(channels, 2), channels, DOUBLES))
    s = work[0, :channels]
    given, y, rest = work[4, :2], work[5, :2], work[6, :2]  # Real and imaginary parts.
    parts = np.empty((sources, 2, channels, DOUBLES))
    for f in range(low, high):
        for start in range(0, frames, DOUBLES):
            width = min(DOUBLES, frames - start)
            for a in range(channels):
                for n in range(width):
                    given[0, a, n], given[1, a, n] = (
                        x[a, f, start + n].real,
                        x[a, f, start + n].imag,
                    )
            if general is None:
                _invert_stereo(_mix_stereo(power, spatial, noise[f], f, start, v), s)
            else:
                _mix(power, spatial, noise[f], f, start, v, s)
                _invert(s, work)
            for a in range(channels):  # y = S^-1 x
                real = imag = splat(0.0)
                for b in range(channels):
                    i, k, sign = _packed_entry(a, b)
                    p, q = load(s, (i, k)), sign * load(s, (k, i))
                    real += p * load(given, (0, b)) - q * load(given, (1, b))
                    imag += p * load(given, (1, b)) + q * load(given, (0, b))
                _store_pair(y, a, real, imag)
                _store_pair(rest, a, load(given, (0, a)), load(given, (1, a)))

            everyone = splat(0.0)
            for j in range(sources):
                own = load(v, (j,))
                everyone += own + TINY
                for a in range(channels):
                    real = imag = splat(0.0)
                    for b in range(channels):
                        i, k, sign = _packed_entry(a, b)
                        c, d = spatial[j, f, i, k], sign * spatial[j, f, k, i]
                        real += own * (c * load(y, (0, b)) - d * load(y, (1, b)))
                        imag += own * (c * load(y, (1, b)) + d * load(y, (0, b)))
                    _store_pair(parts[j], a, real, imag)
                    _store_pair(rest, a, load(rest, (0, a)) - real, load(rest, (1, a)) - imag)
            for j in range(sources):
                share = (load(v, (j,)) + TINY) / everyone
                for a in range(channels):
                    real = load(parts, (j, 0, a)) + share * load(rest, (0, a))
                    _store_pair(y, a, real, load(parts, (j, 1, a)) + share * load(rest, (1, a)))
                    for n in range(width):
                        images[j, a, f, start + n] = complex(y[0, a, n], y[1, a, n])


@kernel
def _aligned(vectors: int) -> Real:
    """Scratch space in which no vector straddles two cache lines."""
    raw = np.empty((vectors + 1) * DOUBLES)
    skip = -(np.intp(raw.ctypes.data) // 8) % DOUBLES
    return raw[skip : skip + vectors * DOUBLES]


@helper
def _gradients(
    observed: Real,
    power: Real,
    spatial: Real,
    noise: float,
    f: int,
    vs: Real,
    gs: Real,
    work: Real,
    general: int | None,
) -> float:
    """Fill `vs` and `gs` for one frequency, and return its cost."""
    costs = splat(0.0)
    for n in range(len(vs)):
        v, g, start = vs[n], gs[n], n * DOUBLES
        if general is None:
            determinant = _invert_stereo(_mix_stereo(power, spatial, noise, f, start, v), g)
            costs += log(determinant) + _gradient_stereo(g, observed, f, start)
        else:
            _mix(power, spatial, noise, f, start, v, g)
            costs += log(_invert(g, work)) + _gradient(g, observed, f, start, work)
    empty = len(vs) * DOUBLES - power.shape[2]  # These lanes hold noise alone, and no data.
    return total(costs) - empty * len(observed) * math.log(noise)


@helper
def _posterior(vs: Real, gs: Real, j: int, r: Real, rank: float, out: Real, moment: Real) -> None:
    """Source `j`'s posterior power `v + v^2 tr(R G) / rank`, and the sum of `v G`."""
    for n in range(len(vs)):
        own, trace = load(vs, (n, j)), splat(0.0)
        for a in range(len(r)):
            for b in range(len(r)):
                trace += load(gs, (n, a, b)) * (r[a, b] * (1 if a == b else 2))
        write(out, (n * DOUBLES,), own * at_least(1 + own * trace * (1 / rank), LOADING))
    for a in range(len(r)):
        for b in range(len(r)):
            entry = splat(0.0)
            for n in range(len(vs)):
                entry += load(vs, (n, j)) * load(gs, (n, a, b))
            moment[a, b] = total(entry)


@helper
def _posterior_stereo(
    vs: Real, gs: Real, j: int, r: Real, rank: float, out: Real, moment: Real
) -> None:
    left, real, imag, right = r[0, 0] / rank, 2 * r[0, 1] / rank, 2 * r[1, 0] / rank, r[1, 1] / rank
    a = p = q = d = splat(0.0)
    for n in range(len(vs)):
        own, g = load(vs, (n, j)), _four(gs[n])
        trace = left * g[0] + real * g[1] + imag * g[2] + right * g[3]
        write(out, (n * DOUBLES,), own * at_least(1 + own * trace, LOADING))
        a, p, q, d = a + own * g[0], p + own * g[1], q + own * g[2], d + own * g[3]
    moment[0, 0], moment[0, 1], moment[1, 0], moment[1, 1] = total(a), total(p), total(q), total(d)


@helper
def _pair(vs: Real, gs: Real, j: int, k: int, moment: Real, twin: Real) -> None:
    for a in range(len(moment)):
        for b in range(len(moment)):
            entry = splat(0.0)
            for n in range(len(vs)):
                entry += load(vs, (n, j)) * load(vs, (n, k)) * load(gs, (n, a, b))
            moment[a, b] = twin[a, b] = total(entry)


@helper
def _store_pair(parts: Real, a: int, real: Vector, imag: Vector) -> None:
    store(parts, (0, a), real)
    store(parts, (1, a), imag)


@helper
def _packed_entry(a: int, b: int) -> tuple[int, int, float]:
    """`i, k, sign` such that entry `a, b` is `packed[i, k] + 1j * sign * packed[k, i]`."""
    return min(a, b), max(a, b), float((a > b) - (a < b))


@helper
def _mix(power: Real, spatial: Real, noise: float, f: int, start: int, v: Real, s: Real) -> None:
    """Copy some frames of `power` to `v`, with zeros past the last, and put their `S` in `s`."""
    channels, floor = len(s), splat(noise)
    for j in range(len(v)):
        store(v, (j,), read(power, (j, f, start)))
        floor += LOADING * load(v, (j,))
    for a in range(channels):
        for b in range(channels):
            entry = floor if a == b else splat(0.0)
            for j in range(len(v)):
                entry += spatial[j, f, a, b] * load(v, (j,))
            store(s, (a, b), entry)


@helper
def _mix_stereo(power: Real, spatial: Real, noise: float, f: int, start: int, v: Real) -> Four:
    """The same for two channels, whose `S` stays in registers."""
    left = right = splat(noise)
    real = imag = splat(0.0)
    for j in range(len(v)):
        own, r = read(power, (j, f, start)), spatial[j, f]
        store(v, (j,), own)
        left, right = left + own * (r[0, 0] + LOADING), right + own * (r[1, 1] + LOADING)
        real, imag = real + own * r[0, 1], imag + own * r[1, 0]
    return left, real, imag, right


@helper
def _invert_stereo(matrix: Four, s: Real) -> Vector:
    """Put the inverse in `s`, and return the determinant."""
    left, real, imag, right = matrix
    determinant = left * right - real * real - imag * imag
    scale = 1 / determinant
    store(s, (0, 0), right * scale)
    store(s, (0, 1), 0 - real * scale)
    store(s, (1, 0), 0 - imag * scale)
    store(s, (1, 1), left * scale)
    return determinant


@helper
def _gradient_stereo(s: Real, rx: Real, f: int, start: int) -> Vector:
    """Turn `S^-1` into `G`, and return `tr(S^-1 Rx)`."""
    a, p, q, d = _four(s)
    left, real = read(rx, (0, 0, f, start)), read(rx, (0, 1, f, start))
    imag, right = read(rx, (1, 0, f, start)), read(rx, (1, 1, f, start))
    cross, square = 2 * (p * real + q * imag), p * p + q * q
    fit = a * left + d * right + cross
    store(s, (0, 0), a * (a * left + cross - 1) + square * right)
    store(s, (1, 1), d * (d * right + cross - 1) + square * left)
    store(s, (0, 1), p * (fit - 1) + (a * d - square) * real)
    store(s, (1, 0), q * (fit - 1) + (a * d - square) * imag)
    return fit


@helper
def _four(m: Real) -> Four:
    return load(m, (0, 0)), load(m, (0, 1)), load(m, (1, 0)), load(m, (1, 1))


@helper
def _invert(s: Real, work: Real) -> Vector:
    """Invert in place, and return the determinant, by the sweep operator."""
    channels, determinant = len(s), splat(1.0)
    for k in range(channels):
        determinant *= load(s, (k, k))
        pivot = 1 / load(s, (k, k))
        for a in range(channels):  # Set column k aside.
            i, m, sign = _packed_entry(a, k)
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
            i, m, sign = _packed_entry(a, k)
            store(s, (m, i), sign * q)
            store(s, (i, m), p)
        store(s, (k, k), 0 - pivot)
    for a in range(channels):
        for b in range(channels):
            store(s, (a, b), 0 - load(s, (a, b)))
    return determinant


@helper
def _gradient(s: Real, rx: Real, f: int, start: int, work: Real) -> Vector:
    """Turn `S^-1` into `G = (S^-1 Rx - I) S^-1`, and return `tr(S^-1 Rx)`."""
    inverse, data, product = work[2:4], work[4:6], work[6:8]  # Real and imaginary parts.
    for a in range(len(s)):
        for b in range(len(s)):
            i, k, sign = _packed_entry(a, b)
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
def _entry_of_product(x: Real, row: int, y: Real, column: int) -> tuple[Vector, Vector]:
    rr = ii = ri = ir = splat(0.0)
    for k in range(x.shape[2]):
        p, q = load(x, (0, row, k)), load(x, (1, row, k))
        c, d = load(y, (0, k, column)), load(y, (1, k, column))
        rr, ii, ri, ir = rr + p * c, ii + q * d, ri + p * d, ir + q * c
    return rr - ii, ri + ir
