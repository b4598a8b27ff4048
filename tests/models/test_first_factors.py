"""First values of factors."""

import numpy as np

from audiosep.models.first_factors import random_nmf2d, svd2d
from audiosep.models.nmf2d import Order


def test_svd2d_starts_nearer_than_chance():
    rng = np.random.default_rng(0)
    data = np.outer(np.hanning(40) ** 8, 1 + np.sin(np.arange(50) / 8)).astype(np.float32)
    errors = [
        np.linalg.norm(f(data, Order(2, 1, 2), rng).power() - data) for f in (svd2d, random_nmf2d)
    ]
    assert errors[0] < 0.5 * errors[1]
