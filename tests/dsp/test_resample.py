"""Masks between rates."""

import numpy as np
from numpy.testing import assert_allclose

from audiosep.dsp.resample import downsample, regrid
from audiosep.dsp.stft import Stft


def test_a_mask_keeps_its_time_and_frequency_across_rates():
    time = np.arange(50_000) / 44100
    burst = (np.sin(2 * np.pi * 1000 * time) * np.exp(-(((time - 0.6) / 0.05) ** 2)))[None]
    slow, rate = downsample(burst, 44100, 16000)
    source, target = Stft.lasting(64, rate), Stft.lasting(64, 44100)
    wanted = np.abs(target.forward(burst)[0])
    found = regrid(np.abs(source.forward(slow)[0]), source, target, wanted.shape[1])
    assert_allclose(found / found.max(), wanted / wanted.max(), atol=0.2)
    assert found.argmax() == wanted.argmax()
