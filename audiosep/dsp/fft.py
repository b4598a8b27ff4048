"""Windowed Fourier transforms of many frames at once, with one frame in each lane of a vector.

Spectra have time as their last axis, so they are read and written as whole vectors, and no step of
the transform moves a value between lanes. A frame of `N` real samples is transformed as `N / 2`
complex ones, by Cooley and Tukey's decimation in time, and the two halves are then untangled.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from audiosep.runtime import threads
from audiosep.runtime.arrays import Complex, Index, Real
from audiosep.runtime.crew import aligned
from audiosep.runtime.jit import helper, kernel
from audiosep.runtime.lanes import (
    SINGLES,
    Vector,
    load,
    load_complex,
    prefetch,
    splat,
    store,
    store_complex,
    transpose,
)

_TILE = 16
"""Vectors that `transpose` gives."""

_AHEAD = 12
"""Rows of the spectra by which `_fetch` is early."""


class _Plan(NamedTuple):
    rows: Index
    """Where each sample of a frame lies when the passes start."""
    passes: Index
    """(pass, 3): its first row, the rows in each of the transforms that it joins, and how many."""
    turns: Real
    """(n, real or imaginary): `exp(-2 pi i n / N)`."""


def analyse(audio: Real, window: Real, hop: int, bins: int, every: int = 1) -> Complex:
    """The lowest `bins` (..., frequency, time) of `every` few frames of `audio` (..., sample).

    The first frame ends with the first `hop`, and the last starts with the last. The transform is
    orthonormal, and `window` has an even length.
    """
    samples, lead = audio.shape[-1], len(window) - hop
    count = -(-(samples + lead) // (every * hop))
    spectra = np.empty((*audio.shape[:-1], bins, count), np.complex64)

    def one(signal: tuple[int, ...]) -> None:
        padded, frames = _frames(count, len(window), every * hop)
        padded[lead : lead + samples] = audio[signal]
        _run(frames, window / 2, spectra[signal], back=False)

    threads.each(one, np.ndindex(audio.shape[:-1]))
    return spectra


def synthesise(spectra: Complex, window: Real, hop: int, audio: Real) -> None:
    """Fill `audio` (..., sample) with the sum of the windowed frames that have these `spectra`."""
    samples, lead = audio.shape[-1], len(window) - hop
    signed = window.copy()
    signed[1::2] *= -1  # An inverse transform is the conjugate of that of the conjugate.

    def one(signal: tuple[int, ...]) -> None:
        padded, frames = _frames(spectra.shape[-1], len(window), hop)
        _run(frames, signed, np.require(spectra[signal], np.complex64, ["C", "W"]), back=True)
        audio[signal] = padded[lead : lead + samples]

    threads.each(one, np.ndindex(spectra.shape[:-2]))


def _frames(count: int, size: int, hop: int) -> tuple[Real, Real]:
    """Zeros, and a view (frame, sample) of them with room for whole vectors both ways."""
    padded = aligned(((count + SINGLES) * hop + size + SINGLES,), np.float32)
    return padded, sliding_window_view(padded, size + SINGLES, writeable=True)[::hop]


def _run(frames: Real, window: Real, spectra: Complex, *, back: bool) -> None:
    size = len(window)
    weights, plan = np.zeros(size + SINGLES, np.float32), _plan(size)
    weights[:size] = window * size**-0.5
    work, tile = (
        aligned((rows, SINGLES), np.float32)
        for rows in (size + SINGLES, max(_TILE, 2 * plan.passes[:, 2].max()))
    )
    _transform(frames, weights, spectra, work, tile, *plan, back)


@lru_cache(32)
def _plan(size: int) -> _Plan:
    """Each transform is finished before the next is begun, so most passes stay in the cache."""
    places, passes = np.zeros(1, np.intp), np.empty((0, 3), np.intp)
    while (left := size // 2 // len(places)) > 1:
        odd = left // (left & -left)
        if odd > 1:
            radix = next(k for k in range(3, odd + 1, 2) if odd % k == 0)
        else:
            radix = 4 if left.bit_length() % 2 else 2
        span = 2 * len(places)
        firsts = span * np.arange(radix)
        places = (places[:, None] + firsts).ravel()
        passes = np.vstack(
            [*(passes + np.array([first, 0, 0]) for first in firsts), [0, span, radix]]
        )
    rows = np.r_[(places[:, None] + np.arange(2)).ravel(), size : size + SINGLES]
    turns = np.exp(-2j * np.pi * np.arange(size) / size).astype(np.complex64)
    return _Plan(rows, passes, turns.view(np.float32).reshape(size, 2))


@kernel
def _transform(
    frames: Real,
    window: Real,
    spectra: Complex,
    work: Real,
    tile: Real,
    rows: Index,
    passes: Index,
    turns: Real,
    back: bool,
) -> None:
    """Fill `spectra` from `frames`, or go `back` and add to those. Rows of `work` come in pairs."""
    size, bins, zero = len(turns), len(spectra), splat(np.float32(0))
    for t in range(0, spectra.shape[1], SINGLES):
        if back:
            for k in range(size // 4 + 1):
                other = size // 2 - k
                _fetch(spectra, k, other, t)
                a, b = load_complex(spectra, (k, t)) if k < bins else (zero, zero)
                c, d = load_complex(spectra, (other, t)) if other < bins else (zero, zero)
                sign = np.float32(-1 if k else 0)  # The first and the last bin are real.
                a, b, c, d = _untangled(a, sign * b, c, sign * d, turns[k, 0], turns[k, 1])
                _put(work, rows[2 * k], a, b)
                _put(work, rows[2 * other], c, d)
        else:
            for n in range(0, size, _TILE):
                transpose(frames, (t, n), tile)
                for k in range(_TILE):
                    store(work, (rows[n + k],), window[n + k] * load(tile, (k,)))
        for k in range(len(passes)):
            if passes[k, 2] == 4:
                _join_four(work, passes[k, 0], passes[k, 1], turns)
            else:
                _join(work, passes[k, 0], passes[k, 1], passes[k, 2], turns, tile)
        if back:
            for n in range(0, size, SINGLES):
                for lane in range(0, SINGLES, _TILE):
                    transpose(work, (n, lane), tile)
                    for k in range(_TILE):
                        at = t + lane + k, n
                        store(frames, at, load(frames, at) + load(window, (n,)) * load(tile, (k,)))
        else:
            for k in range(min(size // 4 + 1, bins)):
                other = size // 2 - k
                a, b = load(work, (2 * k,)), load(work, (2 * k + 1,))
                _fetch(spectra, k, other, t)
                mirror = 2 * other if k else 0
                c, d = load(work, (mirror,)), load(work, (mirror + 1,))
                a, b, c, d = _untangled(a, b, c, d, turns[k, 0], turns[k, 1])
                store_complex(spectra, (k, t), a, b)
                if other < bins:
                    store_complex(spectra, (other, t), c, d)


@helper
def _fetch(spectra: Complex, low: int, high: int, t: int) -> None:
    """Ask for the rows that come soon after these. The processor does not foresee such strides."""
    for lane in range(0, SINGLES + 1, 8):
        prefetch(spectra, (min(low + _AHEAD, len(spectra) - 1), t + lane))
        prefetch(spectra, (min(high - _AHEAD, len(spectra) - 1), t + lane))


@helper
def _join_four(work: Real, first: int, span: int, turns: Real) -> None:
    """`_join` of four, whose own turns are by right angles."""
    step = len(turns) // (2 * span)
    for k in range(span // 2):
        row = first + 2 * k
        a, b = load(work, (row,)), load(work, (row + 1,))
        c, d = _turned(work, row + span, turns, k * step)
        e, f = _turned(work, row + 2 * span, turns, 2 * k * step)
        g, h = _turned(work, row + 3 * span, turns, 3 * k * step)
        a, b, e, f, c, d, g, h = a + e, b + f, a - e, b - f, c + g, d + h, c - g, d - h
        _put(work, row, a + c, b + d)
        _put(work, row + span, e + h, f - g)
        _put(work, row + 2 * span, a - c, b - d)
        _put(work, row + 3 * span, e - h, f + g)


@helper
def _join(work: Real, first: int, span: int, radix: int, turns: Real, tile: Real) -> None:
    """Make one transform of `radix` others, which lie from row `first` on in `span` rows each."""
    size = len(turns)
    part, step = size // radix, 2 * size // (radix * span)
    for k in range(span // 2):
        row = first + 2 * k
        for q in range(radix):
            a, b = _turned(work, row + q * span, turns, q * k * step)
            _put(tile, 2 * q, a, b)
        for p in range(radix):
            a, b, angle = load(tile, (0,)), load(tile, (1,)), 0
            for q in range(1, radix):
                angle += p * part
                angle -= size * (angle >= size)
                c, d = _turned(tile, 2 * q, turns, angle)
                a, b = a + c, b + d
            _put(work, row + p * span, a, b)


@helper
def _untangled(
    a: Vector, b: Vector, c: Vector, d: Vector, x: float, y: float
) -> tuple[Vector, Vector, Vector, Vector]:
    """From bins `k` and `N / 2 - k` of the complex transform, twice those of the real one.

    They are `a + ib` and `c + id`, and `x + iy` is the turn of `k`.
    """
    real, imag = (b + d) * x - (c - a) * y, (b + d) * y + (c - a) * x
    return a + c + real, b - d + imag, a + c - real, d - b + imag


@helper
def _turned(work: Real, row: int, turns: Real, angle: int) -> tuple[Vector, Vector]:
    a, b, x, y = load(work, (row,)), load(work, (row + 1,)), turns[angle, 0], turns[angle, 1]
    return a * x - b * y, a * y + b * x


@helper
def _put(work: Real, row: int, real: Vector, imag: Vector) -> None:
    store(work, (row,), real)
    store(work, (row + 1,), imag)
