"""King's factorisations, and the results that his thesis reports."""

import numpy as np
import pytest
import slow
from numpy.testing import assert_allclose
from scipy.linalg import helmert
from signals import RATE, sdr, voices

from audiosep.algorithms import nmf
from audiosep.dsp.stft import Stft
from audiosep.models.bases import Dictionary, stack_frames, unstack_frames
from audiosep.papers.king import additive, framewise
from audiosep.papers.king import simplex as plane
from audiosep.preset.resolve import resolve
from audiosep.runtime.arrays import shares

PRESET = resolve("cplca").preset.fit


def complex_normal(rng, *shape):
    return rng.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]


def to_plane(z):
    out = np.empty(2 * len(z) + 1)
    plane.to_plane.py_func(np.r_[z.real, z.imag], plane.empty_simplex(0, len(z)).norms, out)
    return out


def simplex(z, parameter):
    """5.4, on columns."""
    planes, lowest = (
        np.apply_along_axis(to_plane, 0, z),
        np.apply_along_axis(to_plane, 0, parameter).min(),
    )
    return (planes - lowest) / (-lowest * len(planes))


def complex_sdr(reference, estimate):
    return sdr(
        reference.astype(complex, order="C").view(float),
        estimate.astype(complex, order="C").view(float),
    )


def test_the_running_sum_is_the_helmert_matrix():
    z = complex_normal(np.random.default_rng(0), 7)
    assert_allclose(to_plane(z), helmert(15).T @ np.r_[z.real, z.imag], atol=1e-6)


def test_the_simplex_lemmas():
    rng = np.random.default_rng(0)
    b, w = complex_normal(rng, 6, 4).astype(complex), shares(rng.random((4, 9)))
    first, second = b[:, :2] @ w[:2], b[:, 2:] @ w[2:]
    x = simplex(b @ w, b)
    assert_allclose(x, simplex(b, b) @ w)  # Lemma 1
    assert_allclose(x.sum(0), 1)
    assert x.min() >= 0
    assert_allclose(simplex(first, b) + simplex(second, b) - x, 1 / 13)  # Lemma 2
    assert_allclose(x, simplex(b[:, :2], b) @ w[:2] + simplex(b[:, 2:], b) @ w[2:])  # Lemma 3


def known_bases():
    """5.4.1: ten complex bases of twenty bins, with weights that do not add up to one."""
    rng = np.random.default_rng(0)
    atoms, weights = complex_normal(rng, 10, 20), rng.random((10, 10), np.float32)
    truth = np.stack([weights[:, :5] @ atoms[:5], weights[:, 5:] @ atoms[5:]])
    columns = np.arange(10)
    start = np.full((10, 10), 0.5, np.float32)
    return truth, framewise.Problem(
        truth.sum(0), atoms, columns // 5, np.tile(columns, (10, 1)), start
    )


def test_a_step_of_cplca_is_plca_on_the_simplex_with_a_zero_basis():
    _, problem = known_bases()
    b = np.c_[problem.atoms.T, np.zeros(20)]
    start = np.r_[problem.weights[0] / 10, 0.5][:, None]
    wanted = slow.plca_step(simplex(problem.x[:1].T / 10, b), simplex(b, b), start)
    framewise.fit(
        problem, "fixed", iterations=1, rng=np.random.default_rng(0), plca_steps=1, em=True
    )
    assert_allclose(problem.weights[0], 10 * wanted[:10, 0], rtol=1e-5)


def test_newton_steps_reach_the_optimum_of_em_where_no_weights_fit_exactly():
    def weights(**solver):
        _, problem = known_bases()
        problem.x[...] += complex_normal(np.random.default_rng(1), 10, 20)
        framewise.fit(problem, "fixed", iterations=1, rng=np.random.default_rng(0), **solver)
        return problem.weights

    assert_allclose(weights(plca_steps=40), weights(plca_steps=30_000, em=True), atol=0.01)


def test_cplca_with_the_true_phases_is_well_ahead_of_nmf():
    truth, models, _ = two_talkers()
    x, count = truth.sum(0), len(models[0].atoms)
    nmf = shares(np.stack([model.power() for model in models])) * x
    problem = framewise.Problem(
        x.T.copy(),
        np.concatenate([model.atoms for model in models]).astype(np.complex64),
        np.arange(2).repeat(count),
        np.tile(np.arange(2 * count), (x.shape[1], 1)),
        np.hstack([model.weights for model in models]),
    )
    settings = {"iterations": 1, "plca_steps": PRESET.plca_steps, "rng": np.random.default_rng(0)}
    found, _ = framewise.fit(problem, truth.swapaxes(1, 2), **settings)
    assert complex_sdr(truth, found.swapaxes(1, 2)) > complex_sdr(truth, nmf) + 3


def test_cplca_is_60_db_ahead_of_plca_with_known_complex_bases():
    truth, problem = known_bases()
    found, _ = framewise.fit(
        problem,
        "fixed",
        iterations=1,
        rng=np.random.default_rng(0),
        plca_steps=PRESET.iterations * PRESET.plca_steps,
    )
    x = problem.x.T
    models = [Dictionary(half, np.abs(x).sum(0) / 2) for half in np.split(np.abs(problem.atoms), 2)]
    nmf.fit(np.abs(x), models, beta=1, iterations=500)
    plca = shares(np.stack([model.power() for model in models])) * x
    assert complex_sdr(truth, found) > complex_sdr(truth, plca.swapaxes(1, 2)) + 60


@pytest.mark.parametrize("pruned", [False, True])
def test_plca_equals_kl_nmf(pruned):
    rng = np.random.default_rng(0)
    data, model = (
        rng.random((30, 9), np.float32),
        Dictionary(rng.random((6, 30)), np.ones(9, np.float32)),
    )
    posterior = model.weights.T.astype(float)
    for _ in range(20):
        posterior = slow.plca_step(shares(data), model.atoms.T, posterior)
    if pruned:
        model.prune(6)
    nmf.fit(data, [model], beta=1, iterations=20)
    assert_allclose(model.weights.T, posterior * data.sum(0), rtol=1e-3)


def test_stacked_frames_come_back():
    data = np.random.default_rng(0).random((4, 7))
    assert_allclose(unstack_frames(stack_frames(data, 3), 3), data)


def test_cmf_follows_the_thesis_and_its_phases_move():
    _, problem = known_bases()
    nudges = np.exp(0.2j * np.random.default_rng(3).standard_normal((10, 20)))
    x, size = problem.x[0], np.abs(problem.atoms)
    start = x / np.abs(x) * nudges
    w, phases = slow.cmf(x, size, problem.weights[0].astype(float), start, 8, sparsity=0.3)
    found, costs = framewise.fit(
        problem, "basis", iterations=8, rng=np.random.default_rng(3), sparsity=0.3
    )
    assert_allclose(found[0, 0], (w[:, None] * size * phases)[:5].sum(0), atol=1e-3)
    assert np.abs(np.angle(phases / start)).mean() > 0.1
    assert costs[-1] < 0.1 * costs[0]


def two_talkers():
    stft, sources = Stft.lasting(32, RATE), voices(2, seconds=1.5) * 20
    truth = stft.forward(sources)
    x = truth.sum(0)
    models = [Dictionary(np.abs(one.T[::2]) + 1e-6, np.abs(x).sum(0) / 2) for one in truth]
    nmf.fit(np.abs(x), models, beta=1, iterations=40)
    return truth, models, lambda y: stft.forward(stft.inverse(y, sources.shape[1]))


def test_cmfwisa_with_the_true_phases_is_well_ahead_of_nmf():
    truth, models, _ = two_talkers()
    x, phases = truth.sum(0), np.exp(1j * np.angle(truth))
    nmf = shares(np.stack([model.power() for model in models])) * x
    additive.fit(x, models, phases, additive.Penalties(), iterations=100, fixed_phases=True)
    found = phases * np.stack([model.power() for model in models])
    assert complex_sdr(truth, found) > complex_sdr(truth, nmf) + 3


@pytest.mark.parametrize("on_weights", [False, True])
def test_consistency_moves_the_phases_and_the_cost_falls(on_weights):
    truth, models, make_consistent = two_talkers()
    x = truth.sum(0)
    phases = np.tile(np.exp(1j * np.angle(x)), (2, 1, 1))
    penalties = additive.Penalties(0.01, 1, on_weights)
    costs = additive.fit(
        x, models, phases, penalties, iterations=20, make_consistent=make_consistent
    )
    assert np.abs(np.angle(phases * x.conj())).mean() > 0.05
    assert np.all(np.diff(costs) < 0) if on_weights else costs[-1] < costs[0]
