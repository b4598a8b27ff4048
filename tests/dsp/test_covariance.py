"""Covariances over the channels."""

import numpy as np
from numpy.testing import assert_allclose
from scipy.linalg import eigh
from slow import hermitian

from audiosep.dsp.covariance import diagonalise, weighted_covariance

RNG = np.random.default_rng(0)
X, WEIGHTS = RNG.standard_normal((4, 3, 50, 2)) @ [1, 1j], RNG.random((4, 50)) ** 4


def test_the_weighted_covariance_is_its_sum_and_a_loaded_diagonal():
    for x, weights, found in zip(X, WEIGHTS, weighted_covariance(X, WEIGHTS, 0.1), strict=True):
        mean = np.average([np.outer(one, one.conj()) for one in x.T], 0, weights)
        assert_allclose(found, mean + 0.1 * mean.trace() / 3 * np.eye(3), atol=1e-7)


def test_joint_diagonalisation_has_scipys_generalised_eigenvalues():
    first, second = (weighted_covariance(X, one, 0) for one in (WEIGHTS, 1 - WEIGHTS))
    values, q, inverse = diagonalise(first, second)
    assert_allclose(values, [eigh(*pair)[0] for pair in zip(first, second, strict=True)])
    assert_allclose(q @ first @ hermitian(q), values[..., None] * np.eye(3), atol=1e-5)
    for identity in q @ second @ hermitian(q), q @ inverse:
        assert_allclose(identity, np.tile(np.eye(3), (4, 1, 1)), atol=1e-5)
