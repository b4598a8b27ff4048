"""Where each bin lies between the first two channels, and whose place that is."""

import numpy as np

from audiosep.dsp.smoothing import gaussian, smoothed
from audiosep.runtime.arrays import TINY, Complex, Real, energy

_FOCUS = 0.97
"""No source is taken to be a mere point."""

_BINS = 15
"""Frequencies this near share their places."""


class Image:
    """Each bin's covariance at unit trace, `[[1 + pan, common], [common, 1 - pan]] / 2`."""

    def __init__(self, spectra: Complex) -> None:
        left, right = spectra[:2]
        a, b, c = (
            smoothed(one, gaussian(0.7, 2), 0, 1)
            for one in (energy(left), energy(right), (left * right.conj()).real)
        )
        self._pan, self._common = (a - b) / (a + b + TINY), 2 * c / (a + b + TINY)

    @property
    def sides(self) -> Real:
        """The share of each bin's power in which the channels differ."""
        return (1 - self._common) / 2

    def favours(self, share: Real, magnitudes: Real) -> Real:
        """The log odds, by place alone, that a bin belongs to the source with this `share` of all.

        A place says more against a source than for it, since several are usually central.
        """
        own, others = (self._likelihood(one**2 * magnitudes) for one in (share, 1 - share))
        return (own - others).clip(-3, 1)

    def _likelihood(self, weights: Real) -> Real:
        """The log density of each bin's direction, for a source that owns bins by `weights`.

        Tyler, "Statistical analysis for the angular central Gaussian distribution on the sphere".
        """
        total, pan, common = (
            smoothed(one.sum(1, keepdims=True), gaussian(_BINS), 0)
            for one in (weights, weights * self._pan, weights * self._common)
        )
        pan, common = (_FOCUS * one / (total + TINY) for one in (pan, common))
        determinant = 1 - pan**2 - common**2
        return np.log(determinant / (1 - pan * self._pan - common * self._common) ** 2)
