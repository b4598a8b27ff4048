"""Blind starts find what was put in."""

from itertools import permutations

import numpy as np
import pytest
import slow
from numpy.testing import assert_allclose
from signals import RATE, panned, room

from audiosep.initialise import angular
from audiosep.initialise.delays import find_paths
from audiosep.initialise.directions import find_directions
from audiosep.initialise.permutation import align
from audiosep.runtime.arrays import shares
from audiosep.runtime.assignment import assign
from audiosep.transforms.covariance import unpack


@pytest.mark.parametrize("degrees", [(0, 90), (15, 45, 70), (-30, 10, 40, 80), (5, 25, 45, 65, 85)])
def test_directions_are_counted_and_exact(degrees):
    found = find_directions(panned(degrees).sum(0).T, RATE)
    assert found.panned
    assert found.sources == len(degrees)
    truth = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    assert np.abs(found.gains(len(degrees)) @ truth).max(0).min() > np.cos(np.radians(0.2))


@pytest.mark.parametrize("channels", [2, 4])
@pytest.mark.parametrize("delays", [(2, -2), (9, -2, -11), (20, 6, -7, -18)])
def test_delays_are_counted_and_run_left_to_right(delays, channels):
    audio = room(delays, channels, seconds=6).sum(0).T.astype(np.float32)
    assert not find_directions(audio, RATE).panned
    found = np.diff(find_paths(audio, RATE, None).delays) * RATE
    assert_allclose(found, np.tile(delays, (channels - 1, 1)).T, atol=0.3)


@pytest.mark.parametrize("with_prior", [False, True])
@pytest.mark.parametrize("channels", [2, 3, 8])
def test_clustering_is_the_slow_em(channels, with_prior):
    rng = np.random.default_rng(0)
    x = rng.standard_normal((channels, 4, 150, 2), np.float32).view(np.complex64)[..., 0]
    planes = angular.bearings(x)
    masks, prior = (shares(rng.random((3, bands, 150), np.float32)) for bands in (4, 2))
    wanted = [
        slow.angular_mixture(
            z, masks[:, f].astype(float), 4, prior[:, f // 2] if with_prior else None
        )
        for f, z in enumerate(unpack(planes.transpose(2, 3, 0, 1)))
    ]
    angular.cluster(planes, masks, 4, prior if with_prior else None)
    assert_allclose(masks, np.stack(wanted, axis=1), atol=1e-3)


def test_alignment_undoes_shuffled_frequencies():
    rng = np.random.default_rng(0)
    truth = shares(rng.random((3, 1, 200), np.float32) ** 3 * rng.random((3, 90, 200), np.float32))
    shuffled = truth.copy()
    for f in rng.permutation(90)[:45]:
        shuffled[:, f] = truth[rng.permutation(3), f]
    assert_allclose(align(shuffled, np.full_like(truth, 1 / 3)), truth)


@pytest.mark.parametrize("size", [1, 3, 6])
def test_assignment_is_the_best_permutation(size):
    scores = np.random.default_rng(size).random((4, size, size))
    for one, found in zip(scores, assign(scores), strict=True):
        assert tuple(found) == max(permutations(range(size)), key=lambda p: one[:, p].trace())
