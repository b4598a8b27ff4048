"""Estimating the order of an NMF2D."""

import numpy as np
import slow

from audiosep.fits.order import estimate


def test_the_order_of_data_from_the_model_is_found_for_8_seeds_of_10():
    errors = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        components, taus, phis = rng.integers(1, 5), *rng.integers(1, 6, 2)
        w, h = (
            rng.gamma(0.1, 10, (taus, 60, components)),
            rng.gamma(0.1, 10, (phis, components, 320)),
        )
        power = rng.exponential(slow.nmf2d(h, w, np.ones((1, components)))).astype(np.float32)
        errors.append(
            np.subtract(estimate(power, 0.25, rng).order, (components, taus - 1, phis - 1))
        )
    assert np.sum(np.abs(errors).max(1) <= 1) >= 8, errors
