"""What the mask network hears of a spectrogram. Nothing in it depends on the recording's level.

The bins up to about 8 kHz are pooled into rows, which are single bins where partials are resolved.
"""

from typing import NamedTuple

import numpy as np

from audiosep.runtime.arrays import Complex, Index, Real, energy

_FLOOR = np.float32(1e-7)
"""Of the mean power. Anything fainter counts as silence."""


class Rows(NamedTuple):
    """Runs of rows from 0 Hz upwards: how many there are, and how many bins each pools."""

    runs: tuple[tuple[int, int], ...]

    @property
    def widths(self) -> Index:
        counts, widths = zip(*self.runs, strict=True)
        return np.repeat(widths, counts)

    @property
    def centres(self) -> Real:
        """In bins."""
        return np.cumsum(self.widths) - (self.widths + 1) / 2

    @property
    def bins(self) -> int:
        return sum(count * width for count, width in self.runs)

    def pooled(self, plane: Real) -> Real:
        """The sum (row, time) of `plane` (bin, time) in each row. Bins that it lacks are zero."""
        if len(plane) < self.bins:
            plane = np.pad(plane, [(0, self.bins - len(plane)), (0, 0)])
        parts, first = [], 0
        for count, width in self.runs:
            run = plane[first : (first := first + count * width)]
            parts.append(sum((run[k::width] for k in range(1, width)), run[::width]))
        return np.concatenate(parts)


def features(spectra: Complex, rows: Rows, *, stereo: bool) -> Real:
    """The network's input (row, time, feature), from `spectra` (channel, bin, time) at 75% overlap.

    The features are the log power; the same less its mean over time; the advance of the phase from
    frame to frame, which gives a partial's exact frequency; and its step from bin to bin, which
    gives a click's exact time. With `stereo`, the first two channels' difference in level and the
    share of the power in which they differ follow. Both are zero in mono.
    """
    x = spectra[:, : rows.bins]
    each = energy(x)
    total = rows.pooled(each.sum(0))
    floor = _FLOOR * total.sum(1).sum() / (rows.bins * total.shape[1]) + np.float32(1e-30)
    widths = rows.widths[:, None].astype(np.float32)
    level = np.log(total / (widths * floor) + 1)
    planes = [level / 4 - 3, (level - level.mean(1, keepdims=True)) / 2.5]

    advance, step = np.zeros((2, *x.shape[1:]), np.complex64)
    for channel, conjugate in zip(x, x.conj(), strict=True):
        advance[:, 1:] += channel[:, 1:] * conjugate[:, :-1]
        step[1:] += channel[1:] * conjugate[:-1]
    # A steady tone at a bin's centre turns by a quarter for each bin's number.
    advance *= np.resize(np.array([1, -1j, -1, 1j], np.complex64), len(advance))[:, None]
    for turn in map(rows.pooled, (advance, step)):
        scale = 1 / (np.abs(turn) + floor)
        planes += [turn.real * scale, turn.imag * scale]

    if stereo and len(x) > 1:
        pair = rows.pooled(each[0] + each[1]) + floor
        pan, side = rows.pooled(each[0] - each[1]), rows.pooled(energy(x[0] - x[1]))
        planes += [1.5 * pan / pair, 1.5 * np.sqrt(side / pair)]
    elif stereo:
        planes += [np.zeros_like(level)] * 2
    return np.stack(planes, -1)
