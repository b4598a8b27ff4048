"""The mixture of angular Gaussians."""

import numpy as np
import pytest
import slow
from numpy.testing import assert_allclose

from audiosep.algorithms import cacgmm
from audiosep.dsp.covariance import unpack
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
