"""Filters over spectrograms."""

import numpy as np

from audiosep.runtime import threads
from audiosep.runtime.arrays import Real
from audiosep.runtime.jit import kernel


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
