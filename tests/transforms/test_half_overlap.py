"""The STFT with 50% overlap."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from audiosep.transforms.half_overlap import overlapping


@pytest.mark.parametrize("samples", [1, 127, 128, 129, 256, 257, 1000])
def test_the_inverse_is_exact_and_frames_are_half_a_window_apart(samples):
    audio = np.random.default_rng(0).standard_normal((2, samples), np.float32)
    spectra = (stft := overlapping(50, 32, 16000)).forward(audio)
    assert_allclose(stft.inverse(spectra, samples), audio, atol=1e-5)
    frame = np.pad(audio[0], (0, 512))[:512] * np.hanning(513)[:-1] / np.sqrt(3 / 8)
    assert_allclose(spectra[0, :, 1], np.fft.rfft(frame, norm="ortho"), atol=1e-5)
