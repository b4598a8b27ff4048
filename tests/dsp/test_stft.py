import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import correlate
from scipy.signal import ShortTimeFFT, get_window

from audiosep.dsp.bands import Thinned
from audiosep.dsp.covariance import local_covariance, pack, unpack
from audiosep.dsp.stft import HANN, Stft


@pytest.mark.parametrize("samples", [1, 7, 256, 1000, 4097])
@pytest.mark.parametrize("rate", [8000, 44100])
def test_stft_inverts_exactly(samples, rate):
    audio = np.random.default_rng(samples).standard_normal((3, 2, samples))
    stft = Stft.lasting(32, rate)
    assert_allclose(stft.inverse(stft.forward(audio), samples), audio, atol=1e-5)


def test_stft_magnitudes_are_scipys():
    audio = np.random.default_rng(0).standard_normal(2048)
    window = get_window("hann", 256)
    wanted = ShortTimeFFT(window / np.linalg.norm(window), 64, 1).stft(audio)
    assert_allclose(np.abs(Stft(256, 1).forward(audio)), np.abs(wanted), atol=1e-5)


@pytest.mark.parametrize("rate", [8000, 11025, 44100, 48000, 192000])
def test_windows_last_about_as_long_at_any_rate(rate):
    assert Stft.lasting(128, rate).size / rate == pytest.approx(0.128, rel=0.12)


@pytest.mark.parametrize("smoothing", [0, 0.3, 1])
def test_local_covariance_is_a_weighted_mean_of_outer_products(smoothing):
    rng = np.random.default_rng(0)
    x = rng.standard_normal((3, 6, 9)) + 1j * rng.standard_normal((3, 6, 9))
    line = np.array([smoothing, 1, smoothing]) / (1 + 2 * smoothing)
    outer = np.einsum("afn,bfn->fnab", x, x.conj())
    wanted = correlate(outer, np.outer(line, line)[..., None, None], mode="nearest")
    found = local_covariance(x.astype(np.complex64), smoothing).transpose(2, 3, 0, 1)
    assert_allclose(unpack(found), wanted, atol=1e-5)
    assert_allclose(found, pack(wanted), atol=1e-5)


@pytest.mark.parametrize("axis", [0, 1])
def test_only_an_empty_top_of_the_spectrum_is_pooled(axis):
    power = np.random.default_rng(0).uniform(1, 2, (300, 7))
    assert Thinned.of(power).pool(power) is power
    power[100:] *= 1e-8
    bands, values = Thinned.of(power), np.moveaxis(power, 0, axis)
    assert bands.pool(values, axis).shape[axis] == 108 + 12
    back = np.moveaxis(bands.spread(bands.pool(values, axis), axis), axis, 0)
    assert np.array_equal(back[:108], power[:108])
    assert np.allclose(back[-16:], power[-16:].mean(0), atol=0)


@pytest.mark.parametrize("samples", [1, 127, 128, 129, 256, 257, 1000])
def test_the_inverse_is_exact_and_frames_are_half_a_window_apart(samples):
    audio = np.random.default_rng(0).standard_normal((2, samples), np.float32)
    spectra = (stft := Stft.lasting(32, 16000, HANN[50])).forward(audio)
    assert_allclose(stft.inverse(spectra, samples), audio, atol=1e-5)
    frame = np.pad(audio[0], (0, 512))[:512] * np.hanning(513)[:-1] / np.sqrt(3 / 8)
    assert_allclose(spectra[0, :, 1], np.fft.rfft(frame, norm="ortho"), atol=1e-5)
