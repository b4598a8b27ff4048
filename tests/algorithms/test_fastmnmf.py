"""The jointly diagonal model, against its definition in float64."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from audiosep.algorithms.fastmnmf import MOST_ROWS, FastMnmf, first_covariances
from audiosep.models.first_factors import random_nmf
from audiosep.runtime.arrays import energy


def problem(channels, frames=75):
    """Three point sources with a little noise, their variances, and a solver."""
    rng = np.random.default_rng(channels)

    def normal(*shape):
        return rng.standard_normal((*shape, 2)).view(complex)[..., 0]

    power = rng.gamma(0.3, size=(3, 1, frames)) * rng.uniform(0.5, 1, (3, 5, 1)) + 1e-3
    images = normal(3, channels, 5, 1) * (np.sqrt(power) * normal(3, 5, frames))[:, None]
    x = (images.sum(0) + 0.01 * normal(channels, 5, frames)).astype(np.complex64)
    solver = FastMnmf(x, first_covariances(x, 3), -60)
    solver.variances[...] = power
    return x, images, solver


def covariances(solver):
    """(source, frequency, time, channel, channel)."""
    a, g = solver.places.mixing.astype(complex), solver.places.gains
    return np.einsum("fam,fjm,fbm,jfn->jfnab", a, g, a.conj(), solver.variances)


@pytest.mark.parametrize("channels", [3, 7])
def test_the_cost_and_the_images_are_those_of_the_gaussian_model(channels):
    x, _, solver = problem(channels)
    vectors, loading = x.transpose(1, 2, 0)[..., None], 1e-6 * energy(x).mean((0, 2))
    data = vectors * vectors.conj().swapaxes(2, 3) + loading[:, None, None, None] * np.eye(channels)
    ours, theirs = [], []
    for _ in range(6):
        ours.append(solver.advance(steering=True))
        total = covariances(solver).sum(0)
        fit = np.einsum("fnaa->fn", np.linalg.solve(total, data)).real
        theirs.append(np.mean(fit + np.linalg.slogdet(total)[1]))
    assert_allclose(np.diff(ours), np.diff(theirs), rtol=0.01, atol=0.01)
    wanted = (covariances(solver) @ np.linalg.solve(total, vectors))[..., 0].transpose(0, 3, 1, 2)
    assert_allclose(np.stack([*map(solver.images, range(channels))], 1), wanted, atol=0.02)


@pytest.mark.parametrize("channels", [3, 4, MOST_ROWS + 4])
def test_the_cost_falls_and_point_sources_are_cancelled(channels):
    x, images, solver = problem(channels, frames=300)
    for _ in range(8):
        solver.advance(steering=True)
    rng = np.random.default_rng(0)
    models = [random_nmf(power, 1, rng) for power in solver.variances]
    for model, power in zip(models, solver.variances, strict=True):
        model.activations[0] = power.mean(0) / power.mean()
    assert np.all(np.diff(solver.fit(models, iterations=20, steering=True)) < 1e-4)
    found = np.stack([*map(solver.images, range(channels))], 1)
    assert_allclose(found.sum(0), x, atol=1e-2)
    assert energy(found - images).sum() < 0.03 * energy(images).sum()


def test_steering_alone_moves_the_places_as_a_whole_step_does():
    (*_, alone), (*_, whole) = problem(4), problem(4)
    for _ in range(3):
        alone.steer()
        whole.advance(steering=True)
    for ours, theirs in zip(alone.places, whole.places, strict=True):
        assert_allclose(ours, theirs, rtol=1e-5)


def test_sources_at_one_place_share_it_whichever_is_first():
    x, _, solver = problem(3)
    images = []
    for order in [0, 1, 2], [1, 0, 2]:
        other = FastMnmf(x, first_covariances(x, 3, together=[0, 1]), -60)
        other.variances[...] = solver.variances[order]
        for _ in range(4):
            other.steer()
        images.append(other.images(0)[order])
    assert_allclose(*images, atol=1e-3 * np.abs(x).max())
