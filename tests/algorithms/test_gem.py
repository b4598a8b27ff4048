"""The local Gaussian solver against FASST's equations."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from slow import fasst_e_step, hermitian, nmf_step

from audiosep.algorithms import gem
from audiosep.algorithms.gem.expectation import Expectation, Observed, empty_statistics
from audiosep.algorithms.gem.wiener import wiener
from audiosep.dsp.covariance import local_covariance, pack, unpack
from audiosep.models.first_factors import random_nmf
from audiosep.models.spatial import FullRank, LowRank, update_mixing
from audiosep.models.spectral import Free


def complex_normal(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def problem(channels, ranks, frames=70, bins=5, instantaneous=()):
    rng = np.random.default_rng(channels)
    x = complex_normal(rng, channels, bins, frames).astype(np.complex64)
    mixing = [complex_normal(rng, bins, channels, rank) for rank in ranks]
    for j in instantaneous:
        mixing[j][:] = mixing[j][:1].real
    observed = local_covariance(x, 0.5)
    return SimpleNamespace(
        x=x,
        observed=observed,
        rx=unpack(observed.transpose(2, 3, 0, 1)),
        v=rng.uniform(0.1, 2, (len(ranks), bins, frames)).astype(np.float32),
        mixing=mixing,
        spatial=np.stack([pack(a @ hermitian(a)) for a in mixing]),
        ranks=np.array(ranks, float),
        noise=rng.uniform(0.05, 0.2, bins),
    )


def expect(p):
    mixture = Observed(p.observed, p.spatial, p.ranks, p.noise)
    Expectation(mixture, found := empty_statistics(mixture, pairs=True))(xi := p.v.copy())
    return found, xi


@pytest.mark.parametrize("frames", [1, 300, 700])
@pytest.mark.parametrize("channels", range(1, 9))
def test_e_step_is_the_papers(channels, frames):
    p = problem(channels, [1, channels, min(2, channels)], frames)
    found, xi = expect(p)
    *_, slow_xi, slow_cost = fasst_e_step(p.rx, p.v, p.mixing, p.noise)
    assert_allclose(xi, slow_xi, rtol=1e-3)
    assert found.cost.mean() == pytest.approx(slow_cost, rel=1e-4)


@pytest.mark.parametrize("channels", [2, 3])
def test_mixing_update_is_equations_26_and_27(channels):
    p = problem(channels, [1, 2, 1], instantaneous=[2])
    p.noise[:] = 0.1  # 27 as printed holds for noise that is the same at every frequency.
    rxs, rs = (one.sum(1) for one in fasst_e_step(p.rx, p.v, p.mixing, p.noise)[:2])
    convolutive = (rxs[..., :3] - p.mixing[2] @ rs[:, 3:, :3]) @ np.linalg.inv(rs[:, :3, :3])
    instantaneous = (rxs[..., 3:] - convolutive @ rs[:, :3, 3:]).sum(0) / rs[:, 3:, 3:].sum(0).real

    models = [
        LowRank(p.mixing[0].copy()),
        LowRank(p.mixing[1].copy()),
        LowRank(p.mixing[2][:1] + 0),
    ]
    found, _ = expect(p)
    update_mixing(models, found.power, found.first, found.second, p.noise)
    assert_allclose(np.dstack([m.mixing for m in models[:2]]), convolutive, atol=1e-4)
    assert_allclose(models[2].mixing[0], instantaneous.real, atol=1e-4)


@pytest.mark.parametrize("channels", [2, 5])
def test_full_rank_update_is_the_mean_posterior_covariance(channels):
    p = problem(channels, [channels, channels])
    rs = fasst_e_step(p.rx, p.v, p.mixing, p.noise)[1][..., :channels, :channels]
    a = p.mixing[0]
    wanted = FullRank(pack(a @ (rs / p.v[0][..., None, None]).mean(1) @ hermitian(a)))
    model = FullRank(p.spatial[0].copy())
    model.update(expect(p)[0].first[0])
    model.normalise(), wanted.normalise()
    assert_allclose(model.covariance, wanted.covariance, atol=1e-4)


@pytest.mark.parametrize("channels", [1, 2, 3, 8])
def test_wiener_filter_is_equation_31_with_the_noise_shared_out(channels):
    p = problem(channels, [1, channels, 1], frames=300)
    each = p.v[..., None, None] * unpack(p.spatial)[:, :, None]
    each += (p.noise[:, None] * p.v / p.v.sum(0))[..., None, None] * np.eye(channels)
    wanted = each @ np.linalg.solve(each.sum(0), p.x.transpose(1, 2, 0)[..., None])
    images = wiener(p.x, p.v, p.spatial, p.noise)
    assert_allclose(images, wanted[..., 0].transpose(0, 3, 1, 2), atol=1e-3)
    assert_allclose(images.sum(0), p.x, atol=1e-5)


def sources_for(p, spectral, instantaneous, adaptive=True):
    rng, rows = np.random.default_rng(0), slice(1 if instantaneous else None)
    return [
        gem.Source(
            Free(v.copy()) if spectral == "free" else random_nmf(v, 3, rng),
            FullRank(r[rows].copy(), adaptive)
            if a.shape[1] == a.shape[2]
            else LowRank(a[rows].copy(), adaptive),
        )
        for v, a, r in zip(p.v, p.mixing, p.spatial, strict=True)
    ]


@pytest.mark.parametrize("spectral", ["free", "nmf"])
@pytest.mark.parametrize("instantaneous", [(), (0, 1, 2)])
@pytest.mark.parametrize("ranks", [(1, 1, 1), (2, 2, 2), (3, 3, 3), (1, 2, 3)])
def test_cost_never_rises_without_annealing(spectral, instantaneous, ranks):
    p = problem(max(2, *ranks), ranks, instantaneous=instantaneous)
    sources = sources_for(p, spectral, instantaneous)
    costs = gem.fit(p.observed, sources, iterations=40, noise_db=(-15, -15))
    assert np.diff(costs).max() < 1e-6
    assert costs[-1] < costs[0] - 0.1


@pytest.mark.parametrize("channels", [1, 2, 3])
@pytest.mark.parametrize(("bins", "frames"), [(1, 1), (33, 70), (600, 129)])
def test_fused_iteration_is_the_e_step_and_then_an_nmf_step(channels, bins, frames):
    p, rng = problem(channels, [1, channels, 1], frames, bins), np.random.default_rng(0)
    models = [random_nmf(v, size, rng) for v, size in zip(p.v, (1, 6, 9), strict=True)]
    noise = gem.noise_at(np.einsum("fnii->fn", p.rx).real / channels, -15)
    *_, xi, slow_cost = fasst_e_step(p.rx, np.stack([m.power() for m in models]), p.mixing, noise)
    wanted = [nmf_step(x, m.bases, m.activations, 0) for x, m in zip(xi, models, strict=True)]
    sources = [gem.Source(m, LowRank(a, False)) for m, a in zip(models, p.mixing, strict=True)]
    [cost] = gem.fit(p.observed, sources, iterations=1, noise_db=(-15, -15))
    assert cost == pytest.approx(slow_cost, rel=1e-4)
    assert_allclose([m.power() for m in models], [w @ h for w, h in wanted], rtol=1e-3)


def test_one_iteration_of_models_of_any_kind_is_the_e_step_and_then_their_own():
    p = problem(2, [2, 2])
    free, model = Free(p.v[0].copy()), random_nmf(p.v[1], 3, np.random.default_rng(0))
    noise = gem.noise_at(np.einsum("fnii->fn", p.rx).real / 2, -15)
    xi = fasst_e_step(p.rx, np.stack([free.values, model.power()]), p.mixing, noise)[2]
    w, h = nmf_step(xi[1], model.bases, model.activations, 0)
    places = [FullRank(one.copy(), False) for one in p.spatial]
    gem.fit(
        p.observed, [*map(gem.Source, (free, model), places)], iterations=1, noise_db=(-15, -15)
    )
    assert_allclose([free.power(), model.power()], [xi[0], w @ h], rtol=1e-3)


def test_a_full_rank_covariance_is_learnt():
    rng, truth = np.random.default_rng(0), np.array([[1.4, 0.5j], [-0.5j, 0.6]])
    x = np.einsum("ab,bfn->afn", np.linalg.cholesky(truth), complex_normal(rng, 2, 3, 4000))
    place = FullRank(np.tile(np.eye(2), (3, 1, 1)))
    source = gem.Source(random_nmf(np.ones((3, 4000), np.float32), 1, rng), place)
    gem.fit(local_covariance(x.astype(np.complex64)), [source], iterations=10, noise_db=(-40, -40))
    found = unpack(place.covariance)
    assert_allclose(2 * found / found.trace(0, 1, 2)[:, None, None], 3 * [truth], atol=0.1)


def test_fixed_spatial_models_stay_fixed():
    p = problem(2, (1, 2))
    sources = sources_for(p, "nmf", False, adaptive=False)
    gem.fit(p.observed, sources, iterations=5, noise_db=(-20, -40))
    assert_allclose([source.spatial.covariance for source in sources], p.spatial)


def test_annealing_frees_a_direction_that_low_noise_holds_in_place():
    rng = np.random.default_rng(0)
    truth = np.array([0.3, 1.2])
    signals = complex_normal(rng, 2, 20, 200) * rng.uniform(size=(2, 20, 200)) ** 6
    x = np.einsum("cj,jfn->cfn", [np.cos(truth), np.sin(truth)], signals).astype(np.complex64)

    def error(noise_db):
        sources = [
            gem.Source(
                Free(np.abs(x[0]) ** 2), LowRank(np.array([[[np.cos(a)], [np.sin(a)]]]) + 0j)
            )
            for a in truth + 0.1
        ]
        gem.fit(local_covariance(x), sources, iterations=60, noise_db=noise_db)
        found = [np.arctan2(*s.spatial.mixing[0, ::-1, 0].real) for s in sources]
        return np.abs(found - truth).max()

    assert error((-10, -60)) < 0.01 < 0.05 < error((-60, -60))
