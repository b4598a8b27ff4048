"""Audio and masks between rates."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from audiosep.dsp.resample import between, downsample, regrid, resampled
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


@pytest.mark.parametrize(("rate", "target"), [(44100, 16000), (8000, 22050)])
def test_a_tone_keeps_its_phase_and_one_too_high_is_gone(rate, target):
    def tone(hertz, rate):
        return np.sin(2 * np.pi * hertz * np.arange(rate // 2) / rate)[None]

    audio = tone(3000, rate) + (rate > target) * tone(10_000, rate)
    found = resampled(audio.astype(np.float32), rate, target)[:, :]
    assert_allclose(found[:, 500:-500], tone(3000, target)[:, 500:-500], atol=1e-3)


def test_rows_are_interpolated_as_numpy_does():
    rows, positions = np.random.default_rng(0).random((5, 3)), np.array([-1, 0, 0.3, 3.9, 4, 7])
    wanted = [np.interp(positions, np.arange(5), column) for column in rows.T]
    assert_allclose(between(rows, positions).T, wanted, rtol=1e-6)
