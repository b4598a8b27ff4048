"""Harmonic/percussive separation (HPSS): a note is a line along time, a stroke one along frequency.

FitzGerald, "Harmonic/percussive separation using median filtering".
"""

import numpy as np

from audiosep.dsp.smoothing import running_median
from audiosep.dsp.stft import Stft
from audiosep.runtime.arrays import Real, energy


def harmonic(audio: Real, rate: float, window_ms: float, span_ms: float, span_hz: float) -> Real:
    """The part of `audio` (channel, sample), at unit power, that is smoother over `span_ms` than
    over `span_hz`. A voice is so at a `window_ms` of 30, but wavers too much at 400."""
    stft = Stft.lasting(window_ms, rate)
    spectra = stft.forward(audio)
    magnitudes = np.sqrt(energy(spectra).mean(0)) + np.float32(1e-6)
    lasting = running_median(magnitudes, span_ms / 1000 * rate / stft.hop / 2, axis=1) ** 2
    broad = running_median(magnitudes, span_hz / 2 / stft.frequencies[1], axis=0) ** 2
    return stft.inverse(spectra * (lasting / (lasting + broad)), audio.shape[1])
