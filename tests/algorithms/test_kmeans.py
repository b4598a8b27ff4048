"""Weighted k-means."""

from itertools import product

import numpy as np
import pytest

from audiosep.algorithms.kmeans import kmeans, squared_distance
from audiosep.papers.gao import kl_means


def test_kl_means_groups_series_by_shape_and_not_by_level():
    rng = np.random.default_rng(0)
    shapes = rng.gamma(0.5, size=(2, 50))[[0, 1, 1, 0, 1]] * rng.uniform(0.7, 1.3, (5, 50))
    labels = kl_means(shapes * np.array([1, 1, 99, 99, 0.01])[:, None], 2, rng)
    assert (labels != labels[0]).tolist() == [False, True, True, False, True]


@pytest.mark.parametrize("seed", range(6))
def test_the_split_of_a_few_points_has_the_least_weighted_error_of_all(seed):
    rng = np.random.default_rng(seed)
    points, weights = rng.standard_normal((9, 2)) * [3, 1], rng.random(9) ** 3

    def error(labels):
        groups = [np.equal(labels, k) for k in set(labels)]
        centred = [points[own] - np.average(points[own], 0, weights[own]) for own in groups]
        return sum(np.sum(weights[own] @ one**2) for own, one in zip(groups, centred, strict=True))

    least = min(error((0, *labels)) for labels in product((0, 1), repeat=8))
    assert error(kmeans(points, weights, 2, rng, squared_distance)) < 1.02 * least
