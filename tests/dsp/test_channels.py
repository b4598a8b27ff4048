"""Channels that say nothing new."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from signals import RATE, panned

import audiosep
from audiosep.dsp.channels import _centred_gram


def test_a_dead_and_a_copied_channel_cost_nothing():
    audio = panned(seconds=2).sum(0)
    padded = audiosep.separate(np.c_[audio, 0 * audio[:, 0], -0.5 * audio[:, 0]], RATE)
    assert padded.channels == [0, 1]
    assert [warning[:9] for warning in padded.warnings] == ["Channel 3", "Channel 4"]
    for name, stem in audiosep.separate(audio, RATE).stems.items():
        assert_allclose(
            padded.stems[name], np.c_[stem, 0 * stem[:, 0], -0.5 * stem[:, 0]], atol=1e-4
        )


@pytest.mark.parametrize("length", [1000, 1 << 15, 100_001])
def test_the_channels_inner_products_leave_out_their_means(length):
    noise = np.random.default_rng(length).standard_normal((3, length))
    audio = (noise + np.outer([5, -2, 0], np.linspace(0, 1, length))).astype(np.float32)
    assert_allclose(_centred_gram(audio), np.cov(audio, bias=True) * length, atol=1e-9 * length)
