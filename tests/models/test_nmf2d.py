"""NMF2D and its sparsity rules."""

import numpy as np
import pytest
import slow
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

from audiosep.algorithms import nmf as solver
from audiosep.models.first_factors import random_nmf2d
from audiosep.models.nmf2d import Order
from audiosep.models.sparsity import Sparsity


def problem(order=(2, 2, 3), channels=None):
    rng = np.random.default_rng(0)
    data = rng.gamma(0.5, 2, (12 * (channels or 1), 17)).astype(np.float32)
    model = random_nmf2d(data[:12], Order(*order), rng)
    if channels:
        model.channel_gains = rng.uniform(0.5, 1.5, (channels, order[0])).astype(np.float32)
    return data, model


@pytest.mark.parametrize("channels", [None, 2])
@pytest.mark.parametrize("order", [(2, 2, 3), (3, 0, 0), (1, 20, 15)])
def test_updates_follow_the_numerical_gradient(order, channels):
    """At beta 1 a step multiplies by `1 - gradient / positive`, and `positive` is d sum(V)."""
    data, model = problem(order, channels)
    gains = model.channel_gains if channels else np.ones((1, order[0]))
    factors = [one.astype(float) for one in (model.activations, model.bases, gains)]
    assert_allclose(model.power(), slow.nmf2d(*factors), rtol=1e-4)
    for factor in factors[: model.factors]:
        ratios = np.ones_like(factor)
        before = slow.nmf2d(*factors)
        for index in np.ndindex(factor.shape):
            factor[index] += 1
            slope = slow.nmf2d(*factors) - before
            factor[index] -= 1
            ratios[index] = np.sum(slope * data / before) / (slope.sum() or 1)
        factor *= ratios
    solver.sweep(data, [model], 1)
    assert_allclose(model.power(), slow.nmf2d(*factors), rtol=1e-3)


@pytest.mark.parametrize("channels", [None, 2])
@pytest.mark.parametrize("beta", [0, 0.5, 1, 1.5, 2, 3])
def test_cost_never_rises_without_sparsity(beta, channels):
    (data, first), (_, second) = problem((2, 2, 3), channels), problem((1, 0, 5), channels)
    assert np.all(np.diff(solver.fit(data, [first, second], beta=beta, iterations=60)) < 0)


@pytest.mark.parametrize("rule", ["uniform", "adaptive", "variational"])
def test_a_penalty_really_raises_sparsity(rule):
    def spread(sparsity):
        data, model = problem()
        model.sparsity = sparsity
        solver.fit(data, [model], beta=1, iterations=40)
        assert_allclose((model.bases**2).sum((0, 1)), 1, rtol=1e-5)
        return model.activations.sum() / np.linalg.norm(model.activations)

    assert spread(Sparsity(rule, 2)) < 0.95 * spread(Sparsity())


def test_the_variational_rate_minimises_the_kl_divergence():
    h, slope, curvature = np.array([2, 1e-3]), np.array([0, 3.0]), np.array([1, 5.0])
    u = minimize_scalar(lambda u: 3 * u + 5 * u**2 / 2 - np.log(u), bounds=(1e-3, 9)).x
    assert_allclose(
        Sparsity("variational", 1).rates(h, slope, lambda: curvature), [0.5, 1 / u], 1e-4
    )
