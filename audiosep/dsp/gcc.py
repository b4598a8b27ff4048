"""GCC-PHAT: a cross-correlation in which every frequency counts alike, so that its peaks are sharp.

Knapp and Carter, "The generalized correlation method for estimation of time delay".
"""

import numpy as np

from audiosep.runtime.arrays import Complex, Real


def phat(values: Complex, power: float = 1, floor: Real | float = 1e-12) -> Complex:
    """The phase transform: `values` over their magnitudes to this `power`, above a soft `floor`."""
    return values * (np.abs(values) + floor) ** -power


def gcc_phat(cross: Complex, size: int, power: float = 1, floor: Real | float = 1e-12) -> Real:
    """The correlation (..., lag) of a `cross`-spectrum (..., frequency), at `size` lags from zero.

    Negative lags come last. More lags than the transform had samples interpolate between those.
    """
    return np.fft.irfft(phat(cross, power, floor), size)
