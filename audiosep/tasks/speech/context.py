"""What lies around each cell of a spectrogram (row, time): its past, its band, frames like it."""

import numpy as np

from audiosep.dsp.bands import erb_rate
from audiosep.runtime.arrays import TINY, Real
from audiosep.runtime.jit import kernel

_BAND_ERB = 1.5
"""From one band's centre to the next. That is wide enough to hold a partial of most voices."""

_EXAMPLES = 256
"""A frame is compared with at most so many others, so that the cost stays linear."""

_APART_SECONDS = 0.1
"""Frames that lie closer than this are alike because they are the same sound."""

_CHOOSINESS = 12
"""A frame counts 1/e as much as the most alike if its correlation is lower by one over this."""


class Bands:
    """Triangular bands over rows that lie at `hertz`, as wide as the ear's."""

    def __init__(self, hertz: Real) -> None:
        place = erb_rate(hertz)[:, None] / _BAND_ERB
        self._shapes = np.maximum(1 - np.abs(place - np.arange(place.max() + 1)), 0, dtype="f4")
        self._means = (self._shapes / (self._shapes.sum(0) + np.float32(TINY))).T.copy()

    def pooled(self, values: Real) -> Real:
        """The mean (band, time) of `values` (row, time) in each band."""
        return self._means @ values

    def spread(self, values: Real) -> Real:
        """`values` (band, time), interpolated to (row, time)."""
        return self._shapes @ values


class Lookalikes:
    """For each frame of `power` (row, time), the frames elsewhere that have the same fine shape.

    A note or a knock that the voice covers in one place is often bare in another.
    """

    def __init__(self, power: Real, frame_rate: float) -> None:
        shapes = np.sqrt(np.sqrt(power))
        shapes -= shapes.mean(1, keepdims=True)
        shapes /= np.sqrt(np.square(shapes).sum(0)) + np.float32(1e-6)
        frames = np.arange(power.shape[1])
        self.examples = slice(None, None, -(-len(frames) // _EXAMPLES))
        """The frames with which the others are compared."""
        alike = shapes[:, self.examples].T.copy() @ shapes
        alike[np.abs(frames[self.examples, None] - frames) < _APART_SECONDS * frame_rate] = -1
        self.likeness: Real = alike.max(0)
        """Each frame's highest correlation with another."""
        self._weights = np.exp(_CHOOSINESS * (alike - self.likeness))
        self._weights /= self._weights.sum(0)

    def mean(self, values: Real) -> Real:
        """The mean (row, time) of `values` (row, example) over each frame's lookalikes."""
        return np.ascontiguousarray(values) @ self._weights


def past(values: Real, reach: float) -> Real:
    """The mean of the earlier entries in each row, whose weights fall to 1/e at `reach`.

    A row is taken to have had its first value for ever.
    """
    return _fading(values, reach, 1, 0)


def around(values: Real, reach: float) -> Real:
    """The same to both sides, without the entry itself."""
    return _fading(values, reach, 0.5, 0.5)


def _fading(values: Real, reach: float, before: float, after: float) -> Real:
    means = np.empty(values.shape, np.float32)
    settings = np.array([np.exp(-1 / reach), before, after], np.float32)
    _fade(np.ascontiguousarray(values, np.float32), settings, means)
    return means


@kernel
def _fade(values: Real, settings: Real, means: Real) -> None:
    decay, before, after = settings[0], settings[1], settings[2]
    fresh, frames = np.float32(1) - decay, values.shape[1]
    for f in range(len(values)):
        mean = values[f, 0]
        for n in range(frames):
            means[f, n] = before * mean
            mean = decay * mean + fresh * values[f, n]
        mean = values[f, frames - 1]
        for n in range(frames - 1 if after else -1, -1, -1):
            means[f, n] += after * mean
            mean = decay * mean + fresh * values[f, n]
