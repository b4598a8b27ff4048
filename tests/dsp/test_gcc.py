"""GCC-PHAT."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import correlate, lfilter

from audiosep.dsp.gcc import gcc_phat

HUM = lfilter([1], [1, -0.99], np.random.default_rng(0).standard_normal(256))


@pytest.mark.parametrize("lag", [7, -30])
def test_a_delay_is_one_sharp_peak_whatever_the_colour(lag):
    cross = np.fft.rfft(np.roll(HUM, lag)) * np.fft.rfft(HUM).conj()
    assert_allclose(gcc_phat(cross, 256), np.eye(256)[lag], atol=1e-6)
    assert gcc_phat(cross, 1024).argmax() == 4 * lag % 1024


def test_without_whitening_it_is_scipys_correlation():
    cross = np.fft.rfft(HUM[::-1], 512) * np.fft.rfft(HUM, 512).conj()
    found = np.fft.fftshift(gcc_phat(cross, 512, power=0))[1:]
    assert_allclose(found, correlate(HUM[::-1], HUM), atol=1e-8)
