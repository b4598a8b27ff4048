"""Mel-frequency cepstral coefficients."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.fft import dct

from audiosep.dsp.mfcc import mfcc


@pytest.mark.parametrize("top", [4000, 22050])
def test_they_are_the_cosine_transform_of_the_log_mel_bands(top):
    hertz, spectra = np.linspace(0, top, 513), np.random.default_rng(0).gamma(0.5, size=(513, 6))
    mel, highest = (2595 * np.log10(1 + one / 700) for one in (hertz, min(top, 8000)))
    edges = np.linspace(0, highest, 42)
    bands = np.array([np.interp(mel, edges[k : k + 3], [0, 1, 0]) for k in range(40)]) @ spectra
    wanted = dct(np.log(bands + 0.1 * bands.mean(0)), axis=0)[1:14] / 80
    found = mfcc(spectra, hertz, 13, lambda own: 0.1 * own.mean(0))
    assert_allclose(found, wanted, atol=1e-6)
