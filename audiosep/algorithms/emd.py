"""Empirical mode decomposition (EMD), with a fixed number of sifts.

Huang and others, "The empirical mode decomposition and the Hilbert spectrum for nonlinear and
non-stationary time series analysis"; as used in Gao II-A.
"""

import numpy as np

from audiosep.runtime import threads
from audiosep.runtime.arrays import Real
from audiosep.runtime.jit import helper, kernel
from audiosep.runtime.lanes import DOUBLES, above, load, lowest_bit, store

_RAMP = np.arange(float(DOUBLES))

_MIRRORED = 2
"""Extrema reflected beyond each end, so that the envelopes are interpolated there too."""


def emd(signal: Real, modes: int, sifts: int) -> Real:
    """The intrinsic mode functions (mode, sample) of `signal` (sample), fastest first; the rest.

    Args:
        modes: the most to take out. There are fewer if the rest has too few extrema.
        sifts: how often the mean of its two envelopes is taken from each.
    """
    found = np.zeros((modes + 1, len(signal) + DOUBLES))[:, :-DOUBLES]  # Vectors read past the end.
    found[0] = signal
    # For the upper and the lower envelope: its samples, and its spline's knots and scratch.
    envelopes = np.empty((2, len(signal) + DOUBLES))
    splines = np.empty((2, 4, len(signal) // 2 + 2 * _MIRRORED + 3))
    for k, mode in enumerate(found[:-1]):
        found[k + 1] = mode
        sides = [(mode, 1.0 - 2 * side, splines[side], envelopes[side]) for side in (0, 1)]
        for done in range(sifts):
            if not all(threads.each(lambda side: _envelope(*side), sides)):
                if not done:
                    return found[: k + 1]
                break
            _take_mean(mode, envelopes)
        found[k + 1] -= mode
    return found


@kernel
def _envelope(x: Real, sign: float, spline: Real, out: Real) -> bool:
    """The spline through the maxima of `sign * x`. False if there are too few."""
    times, values, second, scratch = spline[0], spline[1], spline[2], spline[3]
    knots = _extrema(x, sign, times, values)
    if knots:
        _curvatures(times, values, knots, second, scratch)
        _evaluate(times, values, knots, second, out)
    return knots > 0


@kernel
def _take_mean(x: Real, envelopes: Real) -> None:
    for n in range(len(x)):
        x[n] -= (envelopes[0, n] + envelopes[1, n]) / 2


@helper
def _extrema(x: Real, sign: float, times: Real, values: Real) -> int:
    """The maxima of `sign * x`, mirrored at both ends; their number, or 0 if too few."""
    k = _MIRRORED
    for start in range(1, len(x) - 1, DOUBLES):
        left, right = sign * load(x, (start - 1,)), sign * load(x, (start + 1,))
        middle = sign * load(x, (start,))
        peaks = above(middle, left) & ~above(right, middle)
        while peaks:
            n = start + lowest_bit(peaks)
            times[k], values[k] = n, x[n]
            k, peaks = k + (n < len(x) - 1), peaks & (peaks - 1)
    if k < 2 * _MIRRORED:
        return 0
    for m in range(_MIRRORED):
        times[_MIRRORED - 1 - m], values[_MIRRORED - 1 - m] = (
            -times[_MIRRORED + m],
            values[_MIRRORED + m],
        )
        times[k + m], values[k + m] = 2 * (len(x) - 1) - times[k - 1 - m], values[k - 1 - m]
    return k + _MIRRORED


@helper
def _curvatures(t: Real, y: Real, knots: int, second: Real, scratch: Real) -> None:
    """Second derivatives of the natural cubic spline, by the Thomas algorithm."""
    second[0] = scratch[0] = second[knots - 1] = 0
    for k in range(1, knots - 1):
        before, after = t[k] - t[k - 1], t[k + 1] - t[k]
        bend = 6 * ((y[k + 1] - y[k]) / after - (y[k] - y[k - 1]) / before)
        pivot = 1 / (2 * (before + after) - before * scratch[k - 1])
        scratch[k], second[k] = after * pivot, (bend - before * second[k - 1]) * pivot
    for k in range(knots - 2, 0, -1):
        second[k] -= scratch[k] * second[k + 1]


@helper
def _evaluate(t: Real, y: Real, knots: int, second: Real, out: Real) -> None:
    """A vector of samples at a time; what runs past a knot is overwritten by the next piece."""
    for k in range(knots - 1):
        width = t[k + 1] - t[k]
        inverse = 1 / width
        linear = (y[k + 1] - y[k]) * inverse - width * (2 * second[k] + second[k + 1]) / 6
        square, cube = second[k] / 2, (second[k + 1] - second[k]) * inverse / 6
        for n in range(max(int(t[k]), 0), min(int(t[k + 1]), len(out) - DOUBLES), DOUBLES):
            d = load(_RAMP, (0,)) + (n - t[k])
            store(out, (n,), y[k] + d * (linear + d * (square + d * cube)))
