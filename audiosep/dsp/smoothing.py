"""Running means, medians and extremes along one axis of an array."""

from typing import Literal

import numpy as np

from audiosep.runtime import threads
from audiosep.runtime.arrays import Real
from audiosep.runtime.jit import kernel

Ends = Literal["symmetric", "edge", "constant"]
"""What lies beyond an axis: its mirror image, its last value, or zeros."""

_FEW_TAPS = 9
"""Up to here, adding shifted copies is quicker than a convolution of each row."""


def box(reach: int) -> Real:
    """A window that weighs alike all within `reach` to either side. Windows add up to one."""
    return np.full(2 * reach + 1, 1 / (2 * reach + 1))


def triangle(reach: int) -> Real:
    """A window that falls in a line, to zero just beyond `reach` to either side."""
    return np.bartlett(2 * reach + 3)[1:-1] / (reach + 1)


def gaussian(deviation: float, deviations: float = 4) -> Real:
    """A bell-shaped window of this standard `deviation`, cut off at so many `deviations`."""
    reach = int(deviations * deviation + 0.5)
    window = np.exp(-0.5 * (np.arange(-reach, reach + 1) / deviation) ** 2)
    return window / window.sum()


def smoothed(values: Real, window: Real, *axes: int, ends: Ends = "symmetric") -> Real:
    """`values`, convolved with a symmetric `window` along each of the `axes`, or the last."""
    taps = window.astype(values.dtype)
    for axis in axes or (-1,):
        count, rows = values.shape[axis], _padded(values, len(taps) // 2, axis, ends)
        if len(taps) > _FEW_TAPS and values.size:
            total = np.apply_along_axis(np.convolve, -1, rows, taps, "valid")
        else:
            total = taps[0] * rows[..., :count]
            for k in range(1, len(taps)):
                total += taps[k] * rows[..., k : k + count]
        values = total.swapaxes(axis, -1)
    return values


def extreme(values: Real, reach: int, which: np.ufunc, ends: Ends = "edge") -> Real:
    """The `np.maximum` or `np.minimum` of the entries within `reach` along the last axis."""
    rows, width = _padded(values, reach, -1, ends), 1
    while step := min(width, 2 * reach + 1 - width):  # Each step doubles the window.
        rows, width = which(rows[..., step:], rows[..., :-step]), width + step
    return rows


def opened(values: Real, reach: int, ends: Ends = "constant") -> Real:
    """Morphological opening of the last axis: without peaks narrower than `2 * reach + 1`."""
    return extreme(extreme(values, reach, np.minimum, ends), reach, np.maximum, ends)


def closed(values: Real, reach: int) -> Real:
    """Morphological closing of the last axis: without dips narrower than `2 * reach + 1`."""
    return -opened(-values, reach, "edge")


def _padded(values: Real, reach: int, axis: int, ends: Ends) -> Real:
    """A copy with the same order in memory, seen with that `axis` last."""
    widths = np.zeros((values.ndim, 2), int)
    widths[axis] = reach
    return np.pad(values, widths, ends).swapaxes(axis, -1)


def running_median(values: Real, reach: float, axis: int) -> Real:
    """The median of the entries within `reach` along `axis` of a matrix, mirrored at the ends."""
    half = max(1, round(reach))
    rows = np.pad(values if axis else values.T, [(0, 0), (half, half)], mode="symmetric")
    medians = np.empty((len(rows), rows.shape[1] - 2 * half), np.float32)
    threads.split(_medians, len(rows), np.ascontiguousarray(rows, np.float32), medians)
    return medians if axis else medians.T


@kernel
def _medians(first: int, last: int, rows: Real, medians: Real) -> None:
    """Keep the window sorted. Taking one value out and putting one in both vectorise."""
    size = rows.shape[1] - medians.shape[1] + 1
    window, shorter = np.empty(size + 1, np.float32), np.empty(size + 1, np.float32)
    for f in range(first, last):
        for k in range(size + 1):
            window[k] = np.inf
        shorter[0], shorter[size] = -np.inf, np.inf
        for n in range(rows.shape[1]):
            old, new = rows[f, n - size] if n >= size else np.float32(np.inf), rows[f, n]
            for k in range(size - 1):
                low, high = window[k], window[k + 1]
                shorter[k + 1] = low if low < old else high
            for k in range(size):
                low, high = shorter[k], shorter[k + 1]
                window[k] = low if new < low else high if high < new else new
            if n >= size - 1:
                medians[f, n - size + 1] = window[size // 2]


def local_mean(values: Real, weights: Real, reach: float) -> Real:
    """An exponential moving average of `values` (row, time), both ways, by `weights` of the same
    shape. The window falls to 1/e at `reach` to either side."""
    means = np.empty(values.shape, np.float32)
    values, weights = (np.ascontiguousarray(one, np.float32) for one in (values, weights))
    _local_mean(values, weights, float(np.exp(-1 / reach)), means)
    return means


@kernel
def _local_mean(values: Real, weights: Real, decay: float, means: Real) -> None:
    """Where there is little weight nearby, the row's own mean takes over."""
    rows, frames = values.shape
    sums, counts = np.empty(frames), np.empty(frames)
    prior = 0.1 / (1 - decay)
    for f in range(rows):
        total = count = row_total = row_count = 0.0
        for n in range(frames):
            sums[n], counts[n] = total, count
            total = decay * (total + weights[f, n] * values[f, n])
            count = decay * (count + weights[f, n])
            row_total += weights[f, n] * values[f, n]
            row_count += weights[f, n]
        total, count, usual = 0.0, 0.0, prior * row_total / row_count
        for n in range(frames - 1, -1, -1):
            total = decay * total + weights[f, n] * values[f, n]
            count = decay * count + weights[f, n]
            means[f, n] = (sums[n] + total + usual) / (counts[n] + count + prior)


def blur(values: Real, *axes: int) -> Real:
    """Each entry, with half as much of its two neighbours along each of the `axes`."""
    return smoothed(values, triangle(1), *axes)


def short_time_power(audio: Real, step: float, reach: int) -> Real:
    """The energy (..., step) of `audio` (..., channel, sample) in steps of so many samples, as a
    mean over `reach` steps to either side."""
    starts = np.arange(0, audio.shape[-1], step).astype(int)
    energies = np.add.reduceat(np.einsum("...cn,...cn->...n", audio, audio), starts, axis=-1)
    return smoothed(energies.astype(float), box(reach), ends="constant")
