"""Pool STFT bins in bands: the ERB scale of FASST III-B-2, or the log axis of NMF2D."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from audiosep.runtime.arrays import Real

if TYPE_CHECKING:
    from scipy import sparse

_LOG_HZ = (50, 8000)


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


def _along(matrix: "sparse.csr_array", values: Real, axis: int) -> Real:
    front = np.moveaxis(values, axis, 0)
    product = (matrix @ front.reshape(len(front), -1)).reshape(-1, *front.shape[1:])
    return np.ascontiguousarray(np.moveaxis(product, 0, axis), values.dtype)
