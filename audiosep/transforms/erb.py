"""The quadratic ERB representation (FASST III-B-2): covariances pooled in auditory bands."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from audiosep.runtime.arrays import Real


def erb_rate(hertz: Real) -> Real:
    """Glasberg and Moore's number of equivalent rectangular bandwidths below a frequency."""
    return 21.4 * np.log10(1 + 0.00437 * hertz)


@dataclass(frozen=True)
class Bands:
    """Overlapping triangular bands of STFT bins."""

    weights: sparse.csr_array
    """(band, bin); each bin's weights add up to one."""

    @classmethod
    def every_bin(cls, bins: int) -> Self:
        return cls(sparse.eye_array(bins, dtype=np.float32, format="csr"))

    @classmethod
    def erb(cls, frequencies: Real, per_erb: float) -> Self:
        """`per_erb` bands in each ERB, but none narrower than a bin."""
        bins = np.arange(len(frequencies))
        steps = np.minimum(np.diff(erb_rate(frequencies)) * per_erb, 1)
        position = np.concatenate([[0], np.cumsum(steps)])
        count = max(int(position[-1]), 1)
        position = np.minimum(position, count)
        below = np.minimum(position.astype(int), count - 1)
        values = np.concatenate([1 - (position - below), position - below]).astype(np.float32)
        return cls(sparse.csr_array((values, (np.r_[below, below + 1], np.r_[bins, bins]))))

    def pool(self, values: Real, axis: int = 0) -> Real:
        """The mean in each band of `values`, whose `axis` runs over bins."""
        return _along(sparse.diags_array(1 / self.weights.sum(1)) @ self.weights, values, axis)

    def spread(self, values: Real, axis: int = 0) -> Real:
        """`values` for bands, interpolated back to bins."""
        return _along(self.weights.T, values, axis)


def _along(matrix: sparse.csr_array, values: Real, axis: int) -> Real:
    front = np.moveaxis(values, axis, 0)
    product = (matrix @ front.reshape(len(front), -1)).reshape(-1, *front.shape[1:])
    return np.ascontiguousarray(np.moveaxis(product, 0, axis), values.dtype)
