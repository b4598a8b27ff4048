"""Sparsity rules: each gives the rate of an exponential prior on every activation.

The rate joins the denominator of the multiplicative update. Activations are on the scale of the
data, which have unit mean.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from audiosep.runtime.arrays import TINY, Real

Rule = Literal["none", "uniform", "adaptive", "variational"]

_INACTIVE = 0.01
"""Activations below this part of their mean count as zero."""


@dataclass
class Sparsity:
    rule: Rule = "none"
    weight: float = 0.0
    _last: Real | float = 0.0

    def rates(self, h: Real, slope: Real, curvature: Callable[[], Real]) -> Real | float:
        """Rates for `h`, given the data cost's `slope` and expected `curvature` there."""
        if self.rule in ("none", "uniform"):
            return self.weight * (self.rule == "uniform")
        zero = _INACTIVE * h.mean()
        if self.rule == "adaptive":  # Woo 46, with a floor.
            return self.weight / np.maximum(h, zero)
        # Woo 57 to 59, Gao 35 and 36, Al Tmeme 4.65: an inactive entry takes the mean `u` of its
        # exponential posterior, the positive root of `curvature u^2 + b u - 1`.
        b = slope.astype(float) + self._last
        inverse = (b + np.sqrt(b**2 + 4 * curvature().astype(float))) / 2
        self._last = self.weight * np.where(h > zero, 1 / (h + TINY), np.minimum(inverse, 1 / zero))
        return self._last
