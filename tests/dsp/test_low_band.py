"""The low band, against tones that are written down at both rates."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from audiosep.dsp.low_band import LowBand


def tones(hertz, rate, samples):
    """Faded in and out, so that they hold no other frequencies."""
    seconds = np.arange(samples) / rate
    fade = np.sin(np.pi * np.minimum(seconds / 0.9, 1)) ** 2
    return (fade * np.sin(2 * np.pi * np.c_[hertz] * seconds)).astype(np.float32)


@pytest.mark.parametrize("rate", [32_000, 44_100, 48_000, 96_000, 176_400])
def test_low_tones_keep_their_time_level_and_stem_and_high_ones_are_put_back(rate):
    hertz = np.random.default_rng(rate).uniform(100, 4000, 2)
    parts, high = tones(hertz, rate, rate + 1), tones([13_000], rate, rate + 1)
    low = LowBand(whole := parts.sum(0, keepdims=True) + high, rate)
    assert 14_000 < low.rate <= 17_000
    slow = tones(hertz, low.rate, low.audio.shape[1])
    assert_allclose(low.audio[0], slow.sum(0), atol=1e-4)
    assert_allclose(low.restore(slow[:, None]).sum(0), whole, atol=1e-5)
    assert_allclose(LowBand(whole - high, rate).restore(slow[:, None])[:, 0], parts, atol=1e-4)
