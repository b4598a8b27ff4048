"""Grouping components into sources."""

import numpy as np

from audiosep.papers.gao import kl_means


def test_kl_means_groups_series_by_shape_and_not_by_level():
    rng = np.random.default_rng(0)
    shapes = rng.gamma(0.5, size=(2, 50))[[0, 1, 1, 0, 1]] * rng.uniform(0.7, 1.3, (5, 50))
    labels = kl_means(shapes * np.array([1, 1, 99, 99, 0.01])[:, None], 2, rng)
    assert (labels != labels[0]).tolist() == [False, True, True, False, True]
