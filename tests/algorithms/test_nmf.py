"""The beta-divergence solver."""

import numpy as np
import pytest
import slow
from numpy.testing import assert_allclose

from audiosep.algorithms import nmf as solver
from audiosep.models.first_factors import nndsvd, random_nmf
from audiosep.models.spectral import Free, Nmf

BETAS = [-1, 0, 0.5, 1, 1.5, 2, 3, 4.5]


def problem(bins=45, frames=37):
    rng = np.random.default_rng(0)
    data = (rng.gamma(1, size=(bins, 4)) @ rng.gamma(1, size=(4, frames)) / 4).astype(np.float32)
    return data, random_nmf(data, 4, rng)


@pytest.mark.parametrize("shape", [(3, 5), (45, 37), (300, 1100)])
@pytest.mark.parametrize("beta", BETAS)
def test_one_iteration_is_the_textbook_update(beta, shape):
    data, model = problem(*shape)
    x = data.astype(float)
    w, h = slow.nmf_step(x, model.bases.astype(float), model.activations.astype(float), beta)
    before = slow.beta_divergence(x, model.power().astype(float), beta)
    [cost] = solver.fit(data, [model], beta=beta, iterations=1)
    assert_allclose(model.power(), w @ h, rtol=1e-4)
    assert cost == pytest.approx(before, rel=1e-3)


@pytest.mark.parametrize("beta", BETAS)
def test_gradient_is_the_numerical_one(beta):
    x, y = np.float32([[0.7]]), np.float32([[1.9]])
    negative, positive = solver.gradient(x, y, beta).parts
    ends = [slow.beta_divergence(0.7, 1.9 + step, beta) for step in (-1e-6, 1e-6)]
    assert (positive - negative).item() == pytest.approx((ends[1] - ends[0]) / 2e-6, rel=1e-4)


@pytest.mark.parametrize("beta", BETAS)
def test_cost_falls_at_every_step(beta):
    data, model = problem()
    costs = solver.fit(data, [model], beta=beta, iterations=60)
    assert np.all(np.diff(costs) < 0)


@pytest.mark.parametrize("beta", [0, 1, 2])
def test_results_are_continuous_in_beta(beta):
    (data, special), (_, general) = problem(), problem()
    solver.fit(data, [special], beta=beta, iterations=20)
    solver.fit(data, [general], beta=beta + 1e-4, iterations=20)
    assert_allclose(special.power(), general.power(), rtol=5e-3)


def test_two_models_fit_as_their_union_does():
    data, whole = problem()
    halves = [Nmf(whole.bases[:, k : k + 2] + 0, whole.activations[k : k + 2] + 0) for k in (0, 2)]
    solver.fit(data, [whole], beta=1, iterations=10)
    solver.fit(data, halves, beta=1, iterations=10)
    assert_allclose(halves[0].power() + halves[1].power(), whole.power(), rtol=1e-4)


def test_free_variances_reach_the_data():
    data, _ = problem()
    model = Free(np.ones_like(data))
    solver.fit(data, [model], beta=0.5, iterations=30)
    assert_allclose(model.power(), data, rtol=1e-4)


def test_tolerance_stops_early_and_the_callback_sees_every_cost():
    data, model = problem()
    seen = []
    costs = solver.fit(data, [model], beta=1, iterations=999, tolerance=1e-3, on_step=seen.append)
    assert seen == costs
    assert 3 < len(costs) < 300


def test_nndsvd_starts_nearer_than_chance():
    data, random = problem()
    started = nndsvd(data, 4, np.random.default_rng(0))
    assert np.linalg.norm(started.power() - data) < 0.6 * np.linalg.norm(random.power() - data)
