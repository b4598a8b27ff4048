"""Pool STFT bins in bands: FASST's ERB scale (III-B-2), NMF2D's log axis, or where it is empty."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from audiosep.runtime.arrays import Real

if TYPE_CHECKING:
    from scipy import sparse

_LOG_HZ = (50, 8000)

_EMPTY = 1e-6
"""The share of a recording's energy that counts as almost none."""

_POOL = 16


def erb_rate(hertz: Real) -> Real:
    """Glasberg and Moore's number of equivalent rectangular bandwidths below a frequency."""
    return 21.4 * np.log10(1 + 0.00437 * hertz)


@dataclass(frozen=True)
class Bands:
    """Overlapping triangular bands of STFT bins."""

    count: int
    weights: "sparse.csr_array | None" = None
    """(band, bin); each bin's weights add up to one. Without them, each band is one bin."""

    @classmethod
    def of(cls, weights: Real) -> Self:
        from scipy import sparse  # Slow to import, and the usual presets need no bands.

        return cls(len(weights), sparse.csr_array((weights / weights.sum(0)).astype(np.float32)))

    @classmethod
    def erb(cls, frequencies: Real, per_erb: float) -> Self:
        """`per_erb` bands in each ERB, but none narrower than a bin."""
        steps = np.minimum(np.diff(erb_rate(frequencies)) * per_erb, 1)
        position = np.concatenate([[0], np.cumsum(steps)])
        count = max(int(position[-1]), 1)
        distance = np.abs(np.minimum(position, count) - np.arange(count + 1)[:, None])
        return cls.of(np.maximum(1 - distance, 0))

    @classmethod
    def logarithmic(cls, frequencies: Real, per_octave: int) -> Self:
        """`per_octave` bands in each octave, so that a change of pitch is a shift.

        Where bands are closer than bins, they interpolate. Bins beyond the ends join the last band.
        """
        high = min(frequencies[-1], _LOG_HZ[1])
        steps = np.arange(max(int(per_octave * np.log2(high / _LOG_HZ[0])), 0), -1, -1)
        centres = (high * 2 ** (-steps / per_octave))[:, None]
        widths = np.maximum(centres * (2 ** (1 / per_octave) - 1), frequencies[1])
        weights = np.maximum(1 - np.abs(frequencies.clip(centres[0], high) - centres) / widths, 0)
        return cls.of(weights)

    @property
    def widths(self) -> Real:
        """In bins."""
        return np.ones(self.count, np.float32) if self.weights is None else self.weights.sum(1)

    def pool(self, values: Real, axis: int = 0) -> Real:
        """The mean in each band of `values`, whose `axis` runs over bins."""
        if self.weights is None:
            return values
        return _along(self.weights / self.widths[:, None], values, axis)

    def spread(self, values: Real, axis: int = 0) -> Real:
        """`values` for bands, interpolated back to bins."""
        return values if self.weights is None else _along(self.weights.T, values, axis)


@dataclass(frozen=True)
class Thinned:
    """Every bin as it is, except that a top of the spectrum with almost no energy is pooled.

    Lossy coding, or a rate above what the sound needs, often leaves most bins so.
    """

    kept: int
    pools: int

    @classmethod
    def of(cls, power: Real) -> Self:
        """For a recording with `power` (frequency, time)."""
        from_top = np.cumsum(power.sum(1)[::-1], dtype=float)
        pools = int(np.searchsorted(from_top, _EMPTY * from_top[-1])) // _POOL
        pools *= pools * _POOL > len(power) / 4  # Fewer would not repay the copying.
        return cls(len(power) - pools * _POOL, pools)

    def pool(self, values: Real, axis: int = 0) -> Real:
        """The mean in each band of `values`, whose `axis` runs over bins."""
        if not self.pools:
            return values
        low, high = np.split(values, [self.kept], axis)
        pools = high.reshape(*high.shape[:axis], -1, _POOL, *high.shape[axis + 1 :])
        return np.concatenate([low, pools.mean(axis + 1)], axis)

    def spread(self, values: Real, axis: int = 0) -> Real:
        """`values` for bands, repeated for their bins."""
        if not self.pools:
            return values
        return values.repeat(np.repeat([1, _POOL], [self.kept, self.pools]), axis)


def _along(matrix: "sparse.csr_array", values: Real, axis: int) -> Real:
    front = np.moveaxis(values, axis, 0)
    product = (matrix @ front.reshape(len(front), -1)).reshape(-1, *front.shape[1:])
    return np.ascontiguousarray(np.moveaxis(product, 0, axis), values.dtype)
