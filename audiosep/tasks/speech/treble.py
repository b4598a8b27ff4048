"""Keep consonants above the band that the network hears."""

import numpy as np

from audiosep.algorithms.mask_features import Rows
from audiosep.dsp.smoothing import local_mean
from audiosep.runtime.arrays import TINY, Complex, Real, energy
from audiosep.tasks.speech.floor import noise_floor

_WIDTH = 32
"""Bins in a row. With so many, noise wavers little, and all above it is left out."""

_NOISE_SECONDS = 0.5
"""The noise is measured over about this long to either side."""

_NEAR_SECONDS, _SPEAKING = 0.1, 0.05
"""Sound counts half as a consonant if the speech this near has this part of its usual power."""


def with_treble(gain: Real, spectra: Complex, frame_rate: float) -> Real:
    """The `gain` (bin, time), continued over all of `spectra` (channel, bin, time).

    It keeps what tops the noise just before, in or after speech.
    """
    if not (bins := spectra.shape[1] - len(gain)):
        return gain
    rows = Rows(((-(-bins // _WIDTH), _WIDTH),))
    power = rows.pooled(energy(spectra[:, len(gain) :]).mean(0)) + np.float32(1e-10)
    speech = (gain**2 * energy(spectra[:, : len(gain)]).mean(0)).sum(0)
    near = local_mean(speech[None], np.ones((1, len(speech))), _NEAR_SECONDS * frame_rate)
    near = np.maximum(near - near.min(), 0)
    speaking = near / (near + _SPEAKING * speech.mean() + TINY)
    bare = 1 / (1 + np.minimum(power / noise_floor(power, frame_rate), 1e3) ** 4)
    noise = local_mean(power, bare, _NOISE_SECONDS * frame_rate)
    top = np.maximum(gain[len(gain) * 3 // 4 :].mean(0), speaking * (1 - noise / power))
    return np.vstack([gain, top.repeat(_WIDTH, 0)[:bins]])
