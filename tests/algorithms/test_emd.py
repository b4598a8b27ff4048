"""Empirical mode decomposition."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PyEMD import EMD

from audiosep.algorithms.emd import emd

TIME = np.linspace(0, 1, 4000)
SIGNALS = {
    "two tones": np.sin(2 * np.pi * 200 * TIME) + np.sin(2 * np.pi * 33 * TIME),
    "chirp, tone, trend": np.sin(2 * np.pi * (150 + 80 * TIME) * TIME) + np.cos(130 * TIME) + TIME,
    "modulated": (1.5 + np.sin(20 * TIME)) * np.sin(1500 * TIME) + np.sin(220 * TIME),
}


@pytest.mark.parametrize("name", SIGNALS)
def test_imfs_add_up_and_agree_with_pyemd(name):
    ours, theirs = emd(SIGNALS[name], 2, 10), EMD(FIXE=10).emd(SIGNALS[name], max_imf=2)
    assert_allclose(ours.sum(0), SIGNALS[name], atol=1e-12)
    assert_allclose(ours[:2, 1000:-1000], theirs[:2, 1000:-1000], atol=0.01)
