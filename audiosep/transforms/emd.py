"""Empirical mode decomposition (Gao II-A), with a bounded number of sifts."""

import numpy as np

from audiosep.runtime.arrays import Real
from audiosep.runtime.jit import helper, kernel

_MIRRORED = 2
"""Extrema reflected beyond each end, so that the envelopes are interpolated there too."""


def emd(signal: Real, modes: int, sifts: int) -> Real:
    """Up to `modes` intrinsic mode functions, fastest first, then what is left of `signal`."""
    rest, found = signal.astype(float), list[Real]()
    while len(found) < modes:
        mode = rest.copy()
        if not _sift(mode, sifts):
            break
        found.append(mode)
        rest -= mode
    return np.array([*found, rest])


@kernel
def _sift(x: Real, sifts: int) -> bool:
    """Take the mean of its envelopes from `x`, `sifts` times. False if it has too few extrema."""
    times, values, second, scratch = np.empty((4, len(x) // 2 + 2 * _MIRRORED + 2))
    mean = np.empty(len(x))
    for done in range(sifts):
        for n in range(len(x)):
            mean[n] = 0
        for sign in (1.0, -1.0):
            knots = _extrema(x, sign, times, values)
            if not knots:
                return done > 0
            _curvatures(times, values, knots, second, scratch)
            _add_half_spline(times, values, knots, second, mean)
        for n in range(len(x)):
            x[n] -= mean[n]
    return True


@helper
def _extrema(x: Real, sign: float, times: Real, values: Real) -> int:
    """The maxima of `sign * x`, mirrored at both ends; their number, or 0 if too few."""
    k = _MIRRORED
    for n in range(1, len(x) - 1):  # Always write, and keep it only at a peak: no branch.
        times[k], values[k] = n, x[n]
        k += (sign * x[n] > sign * x[n - 1]) & (sign * x[n] >= sign * x[n + 1])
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
def _add_half_spline(t: Real, y: Real, knots: int, second: Real, out: Real) -> None:
    for k in range(knots - 1):
        width = t[k + 1] - t[k]
        linear = (y[k + 1] - y[k]) / width - width * (2 * second[k] + second[k + 1]) / 6
        square, cube = second[k] / 2, (second[k + 1] - second[k]) / (6 * width)
        for n in range(max(int(t[k]), 0), min(int(t[k + 1]), len(out))):
            d = n - t[k]
            out[n] += (y[k] + d * (linear + d * (square + d * cube))) / 2
