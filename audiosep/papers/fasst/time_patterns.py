"""Temporal patterns (pattern, time) for the fixed factors of a source (FASST III-E, figure 4)."""

import numpy as np
from scipy import sparse

from audiosep.runtime.arrays import Real


def decay(frames: int, length: float) -> sparse.csr_array:
    """From every frame, an exponential that falls to 1/e in `length` frames."""
    return _from_every_frame(frames, np.exp(-np.arange(min(frames, 1 + 6 * length)) / length))


def half_gaussian(frames: int, length: float) -> sparse.csr_array:
    """From every frame, the right half of a Gaussian with a deviation of `length` frames."""
    steps = np.arange(min(frames, 1 + 3.5 * length))
    return _from_every_frame(frames, np.exp(-0.5 * np.minimum(steps / length, 8) ** 2))


def impulse(frames: int, length: float) -> sparse.csr_array:
    """Each frame alone, whatever the `length`."""
    return _from_every_frame(frames, np.ones(1))


def block(frames: int, length: float) -> sparse.csr_array:
    """Blocks of `length` frames, end to end."""
    time = np.arange(frames)
    return sparse.csr_array((np.ones(frames), (time // max(round(length), 1), time)))


def _from_every_frame(frames: int, shape: Real) -> sparse.csr_array:
    return sparse.diags_array(shape, offsets=range(len(shape)), shape=(frames, frames)).tocsr()
