"""The mixture of angular Gaussians."""

import numpy as np
import pytest
import slow
from numpy.testing import assert_allclose

from audiosep.algorithms import cacgmm
from audiosep.dsp.covariance import local_covariance, unpack
from audiosep.runtime.arrays import shares


@pytest.mark.parametrize("with_prior", [False, True])
@pytest.mark.parametrize("channels", [2, 3, 8])
def test_clustering_is_the_slow_em(channels, with_prior):
    rng = np.random.default_rng(0)
    x = rng.standard_normal((channels, 4, 150, 2), np.float32).view(np.complex64)[..., 0]
    planes = cacgmm.bearings(x)
    masks, prior = (shares(rng.random((3, bands, 150), np.float32)) for bands in (4, 2))
    wanted = [
        slow.angular_mixture(
            z, masks[:, f].astype(float), 4, prior[:, f // 2] if with_prior else None
        )
        for f, z in enumerate(unpack(planes.transpose(2, 3, 0, 1)))
    ]
    cacgmm.cluster(planes, masks, 4, prior if with_prior else None)
    assert_allclose(masks, np.stack(wanted, axis=1), atol=1e-3)


def test_classifying_is_bayes_rule_with_the_angular_density():
    rng = np.random.default_rng(0)
    x, a = (rng.standard_normal((*shape, 2)) @ [1, 1j] for shape in [(3, 4, 20), (2, 4, 3, 5)])
    shapes = a @ slow.hermitian(a)
    distance = np.einsum("afn,jfab,bfn->jfn", x.conj(), np.linalg.inv(shapes), x).real
    density = 1 / (np.linalg.det(shapes).real[..., None] * distance**3)
    found = cacgmm.classify(local_covariance(x.astype(np.complex64)), shapes)
    assert_allclose(found, density / density.sum(0), atol=1e-4)


def test_sources_are_told_apart_by_microphones_that_hear_nearly_the_same():
    rng = np.random.default_rng(0)
    owner, sound = rng.integers(0, 2, (3, 200)), rng.standard_normal((3, 200, 2)) @ [1, 1j]
    x = np.array([sound, sound * np.exp(0.002j * owner)], np.complex64)
    masks = np.float32(0.45 + 0.1 * np.array([1 - owner, owner]))
    cacgmm.cluster(cacgmm.bearings(x), masks, 10)
    assert np.abs(masks[1] - owner).mean() < 0.02
