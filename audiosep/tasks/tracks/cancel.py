"""Find each close microphone's own sound, one frequency at a time.

Channel i holds `x_i = s_i + sum_j a_ij s_j + e_i`: its own sound, a filtered copy of the others',
and what no fixed filter explains, such as the effect of swaying. `s_i` has the variance `v_i` and
`e_i` the variance `sum_j g_ij v_j`, so `a` cancels and `g` masks. Coordinate descent on `a`, `g`
and `s` inverts no matrix, and with a few neighbours for each channel its cost is linear in them.
"""

import numpy as np

from audiosep.runtime import threads
from audiosep.runtime.arrays import Complex, Index, Real
from audiosep.runtime.jit import helper, kernel

_NEIGHBOURS = 6
"""Channels whose bleed is cancelled in each channel and frequency. Fainter bleed is masked."""

_FLOOR = 1e-5
"""The least variance, as a part of the frequency's mean power."""

_SWEEPS = 4

_ASTRAY = 0.25
"""The part of a leak's power that is expected to escape `a`, before the data are heard."""

_PRIOR_A, _PRIOR_G = np.float32(0.6), np.float32(1.5)
"""Frames' worth of belief in the leaks."""

_OWN = np.float32(0.05)
"""A channel's own sound adds this part of its variance to `e`, and takes its share of `e` back."""

_ACROSS, _ALONG = np.float32(0.3), np.float32(0.1)
"""The weight in a variance of each neighbour in frequency, and in time."""


def refine(mixture: Complex, own: Complex, activity: Real, leaks: Real, bands: Index) -> Real:
    """Overwrite `mixture` (channel, frequency, time) with a better estimate than `own`.

    `activity` (channel, time) scales the variances that `own` suggests, and is 0 where a channel
    is muted. `leaks` (band, channel, channel) is the power expected of `a`, and `bands` has each
    frequency's band. Returns the energy of the bleed in each channel from each other.
    """
    channels, bins, _ = mixture.shape
    parts = min(bins, 64)
    heard = np.zeros((parts, channels, channels))
    x, s = mixture.view(np.float32), own.view(np.float32)

    def part(k: int) -> None:
        _refine(bins * k // parts, bins * (k + 1) // parts, x, s, activity, leaks, bands, heard[k])

    threads.each(part, range(parts))
    return heard.sum(0)


@kernel
def _refine(
    first: int,
    last: int,
    x: Real,
    own: Real,
    activity: Real,
    leaks: Real,
    bands: Index,
    heard: Real,
) -> None:
    """Complex rows of `x` and `own` are interleaved; those of `s` and `e` are (part, time)."""
    channels, frames = activity.shape
    s, e = np.empty((channels, 2, frames), np.float32), np.empty((channels, 2, frames), np.float32)
    v, base = np.empty((channels, frames), np.float32), np.empty((channels, frames), np.float32)
    trust, work = np.empty((channels, frames), np.float32), np.empty((3, frames), np.float32)
    a, g = np.empty((channels, channels, 2), np.float32), np.empty((channels, channels), np.float32)
    power = np.empty(channels, np.float32)
    for f in range(first, last):
        leak = leaks[bands[f]]
        floor = np.float32(_FLOOR * _load(x, own, f, activity, s, e, v, power, work[0]) + 1e-12)
        for i in range(channels):
            _choose(i, leak[i], power, v, floor, a[i], g[i], base[i])
        for _ in range(_SWEEPS):
            for i in range(channels):
                _fit_paths(i, s, e[i], v, base[i], activity[i], leak[i], a[i], g[i], work)
                _weigh(v, base[i], activity[i], g[i], trust[i])
            for j in range(channels):
                _fit_sound(j, s[j], e, v[j], floor, trust, a, g, work)
        for i in range(channels):
            for t in range(frames):
                kept, live = _OWN * v[i, t] * trust[i, t], np.float32(activity[i, t] > 0)
                x[i, f, 2 * t] = live * (s[i, 0, t] + kept * e[i, 0, t])
                x[i, f, 2 * t + 1] = live * (s[i, 1, t] + kept * e[i, 1, t])
            for j in range(channels):
                passed = a[i, j, 0] ** 2 + a[i, j, 1] ** 2 + g[i, j] if g[i, j] else leak[i, j]
                heard[i, j] += passed * power[j]


@helper
def _load(
    x: Real, own: Real, f: int, activity: Real, s: Real, e: Real, v: Real, power: Real, row: Real
) -> float:
    """Fill `s`, the rest `e`, the smoothed variances and their sums. Return the mean power."""
    channels, frames = v.shape
    total = np.float32(0)
    for i in range(channels):
        mixed, here = x[i, f], own[i, f]
        below, above = own[i, max(f - 1, 0)], own[i, min(f + 1, x.shape[1] - 1)]
        for t in range(frames):
            p, q = 2 * t, 2 * t + 1
            s[i, 0, t], s[i, 1, t] = here[p], here[q]
            e[i, 0, t], e[i, 1, t] = mixed[p] - here[p], mixed[q] - here[q]
            total += mixed[p] * mixed[p] + mixed[q] * mixed[q]
            centre = here[p] * here[p] + here[q] * here[q]
            sides = below[p] * below[p] + below[q] * below[q]
            sides += above[p] * above[p] + above[q] * above[q]
            row[t] = centre + _ACROSS * (sides - centre - centre)
        v[i, 0], v[i, frames - 1] = row[0], row[frames - 1]
        for t in range(frames - 2):
            v[i, t + 1] = row[t + 1] + _ALONG * (row[t] + row[t + 2] - row[t + 1] - row[t + 1])
        summed = np.float32(0)
        for t in range(frames):
            v[i, t] *= activity[i, t]
            summed += v[i, t]
        power[i] = summed
    return total / (channels * frames)


@helper
def _choose(
    i: int, leak: Real, power: Real, v: Real, floor: np.float32, a: Real, g: Real, base: Real
) -> None:
    """Start channel `i`. Its neighbours get a positive `g`; the others' power goes in `base`."""
    for t in range(len(base)):
        base[t] = floor + _OWN * v[i, t]
    for j in range(len(leak)):
        a[j, 0] = a[j, 1] = g[j] = louder = 0
        for k in range(len(leak)):
            louder += leak[k] * power[k] > leak[j] * power[j]
        if louder < _NEIGHBOURS:
            g[j] = _ASTRAY * leak[j]
        elif leak[j]:
            for t in range(len(base)):
                base[t] += leak[j] * v[j, t]


@helper
def _weigh(v: Real, base: Real, activity: Real, g: Real, out: Real) -> None:
    """Put the inverse of `base + g v` in `out`, but 0 where the channel is muted."""
    for t in range(len(out)):
        out[t] = base[t]
    for j in range(len(g)):
        gain = g[j]
        if gain:
            for t in range(len(out)):
                out[t] += gain * v[j, t]
    for t in range(len(out)):
        out[t] = np.float32(activity[t] > 0) / out[t]


@helper
def _fit_paths(
    i: int,
    s: Real,
    e: Real,
    v: Real,
    base: Real,
    activity: Real,
    leak: Real,
    a: Real,
    g: Real,
    work: Real,
) -> None:
    """Regress channel `i` on its neighbours, heeding most the times when it is quiet itself."""
    weight, frames = work[0], len(base)
    for t in range(frames):
        work[1, t] = base[t] + v[i, t]
        e[0, t] += s[i, 0, t]
        e[1, t] += s[i, 1, t]
    _weigh(v, work[1], activity, g, weight)
    for j in range(len(g)):
        if g[j]:
            ridge = _PRIOR_A / leak[j]
            real, imag, norm = -ridge * a[j, 0], -ridge * a[j, 1], ridge
            for t in range(frames):
                p, q = weight[t] * s[j, 0, t], weight[t] * s[j, 1, t]
                real += e[0, t] * p + e[1, t] * q
                imag += e[1, t] * p - e[0, t] * q
                norm += s[j, 0, t] * p + s[j, 1, t] * q
            real, imag = real / norm, imag / norm
            a[j, 0] += real
            a[j, 1] += imag
            _subtract(e, real, imag, s[j])
    for t in range(frames):
        work[1, t] = (e[0, t] * e[0, t] + e[1, t] * e[1, t]) * weight[t] * weight[t]
        e[0, t] -= s[i, 0, t]
        e[1, t] -= s[i, 1, t]
    for j in range(len(g)):
        if g[j]:
            seen = expected = np.float32(0)
            for t in range(frames):
                seen += work[1, t] * v[j, t]
                expected += weight[t] * v[j, t]
            g[j] = (g[j] * seen + _PRIOR_G) / (expected + _PRIOR_G / (_ASTRAY * leak[j]))


@helper
def _fit_sound(
    j: int, s: Real, e: Real, v: Real, floor: np.float32, trust: Real, a: Real, g: Real, work: Real
) -> None:
    """The likeliest sound of channel `j`, given the others', from every channel that hears it."""
    frames, step, norm = len(v), work[:2], work[2]
    for t in range(frames):
        prior = np.float32(1) / (v[t] + floor)
        step[0, t] = trust[j, t] * e[j, 0, t] - prior * s[0, t]
        step[1, t] = trust[j, t] * e[j, 1, t] - prior * s[1, t]
        norm[t] = trust[j, t] + prior
    for i in range(len(g)):
        if g[i, j]:
            real, imag = a[i, j, 0], a[i, j, 1]
            for t in range(frames):
                step[0, t] += trust[i, t] * (real * e[i, 0, t] + imag * e[i, 1, t])
                step[1, t] += trust[i, t] * (real * e[i, 1, t] - imag * e[i, 0, t])
                norm[t] += trust[i, t] * (real * real + imag * imag)
    for t in range(frames):
        step[0, t] /= norm[t]
        step[1, t] /= norm[t]
    _subtract(s, np.float32(-1), np.float32(0), step)
    _subtract(e[j], np.float32(1), np.float32(0), step)
    for i in range(len(g)):
        if g[i, j]:
            _subtract(e[i], a[i, j, 0], a[i, j, 1], step)


@helper
def _subtract(rest: Real, real: np.float32, imag: np.float32, sound: Real) -> None:
    for t in range(rest.shape[1]):
        p, q = sound[0, t], sound[1, t]
        rest[0, t] -= real * p - imag * q
        rest[1, t] -= real * q + imag * p
