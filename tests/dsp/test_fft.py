"""The kernel that transforms many frames at once, against NumPy's FFT of one at a time."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from audiosep.dsp.fft import analyse, synthesise
from audiosep.dsp.stft import SINE, Stft

SIZES = 4, 12, 64, 128, 360, 2 * 7 * 11, 2048


def starts(samples, size, hop):
    return range(hop - size, samples, hop)


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize(("share", "every"), [(1, 1), (0.3, 1), (0.7, 3)])
def test_analysis_is_numpys(size, share, every):
    rng, hop, bins = np.random.default_rng(size), size // 2, int(share * size / 2) + 1
    audio = rng.standard_normal((2, 37 * hop + 1), np.float32)
    window, padded = rng.random(size, np.float32), np.pad(audio, [(0, 0), (size, size)])
    frames = [padded[:, size + at :][:, :size] for at in starts(audio.shape[1], size, hop)]
    wanted = np.fft.rfft(window * frames[::every], norm="ortho").transpose(1, 2, 0)[:, :bins]
    assert_allclose(analyse(audio, window, hop, bins, every), wanted, atol=1e-5)


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("share", [1, 0.3])
def test_synthesis_is_numpys_and_missing_bins_are_zero(size, share):
    rng, hop, bins = np.random.default_rng(size), size // 2, int(share * size / 2) + 1
    samples, window = 37 * hop + 1, rng.random(size, np.float32)
    firsts, wanted = starts(samples, size, hop), np.zeros(samples + 2 * size)
    spectra = rng.standard_normal((bins, len(firsts), 2), np.float32).view(np.complex64)[..., 0]
    for at, spectrum in zip(firsts, spectra.T, strict=True):
        wanted[size + at :][:size] += window * np.fft.irfft(spectrum, size, norm="ortho")
    synthesise(spectra, window, hop, found := np.empty(samples, np.float32))
    assert_allclose(found, wanted[size:-size], atol=1e-5)


@pytest.mark.parametrize("samples", [1, 256, 4097])
def test_half_overlap_inverts_exactly(samples):
    audio, frames = (
        np.random.default_rng(samples).standard_normal((2, samples)),
        Stft(256, 8000, SINE),
    )
    assert_allclose(frames.inverse(frames.forward(audio), samples), audio, atol=1e-5)
