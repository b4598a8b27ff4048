"""The Gamma-Exponential process."""

import numpy as np
import pytest
from scipy import stats

from audiosep.papers.al_tmeme.order.gamma_process import Gig


@pytest.mark.parametrize("shape", [0.5, 0.1])
def test_posterior_moments_and_divergence_are_scipys(shape):
    gig = Gig(np.ones(1), shape, rate=0.7)
    gig.update(np.array([2.0]), np.array([3.0]))
    posterior = stats.geninvgauss(shape, 2 * np.sqrt(2.7 * 3), scale=np.sqrt(3 / 2.7))
    prior = stats.gamma(shape, scale=1 / 0.7)
    assert gig.mean == pytest.approx(posterior.mean(), rel=1e-5)
    assert 1 / gig.harmonic == pytest.approx(posterior.expect(lambda y: 1 / y), rel=1e-5)
    divergence = posterior.expect(lambda y: posterior.logpdf(y) - prior.logpdf(y), lb=1e-3, ub=50)
    assert gig.bound() == pytest.approx(-divergence, rel=1e-4)
