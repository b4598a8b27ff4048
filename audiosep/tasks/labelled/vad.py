"""Find a labelled source, by its place, where its labels have missed it.

A diariser often gives each moment to one talker, and misses short words. The labels are still right
most of the time, which is enough to start a mixture of angular Gaussians with a class for each
source and one for the background. The classes then take the moments that they explain.
"""

import numpy as np
from numpy.typing import NDArray

from audiosep.algorithms import cacgmm
from audiosep.dsp.smoothing import extreme
from audiosep.dsp.stft import Stft
from audiosep.runtime.arrays import TINY, Real, energy, shares, spread

_WINDOW_MS, _BAND_HZ, _CHANNELS = 256, (100, 4000), 4
_ROUNDS, _STEPS = 4, 2
_OPEN = 0.3
"""At first, a source's weight outside its labels against that inside."""
_FLOOR, _CLEAR = 0.15, 8
"""A bin has a direction if its power is so many times this quantile of its frequency's."""
_SHARES = 0.08, 0.2
"""Between these shares of a moment's sound, a source goes from absent to present.

They are low, since the room's fit drops a source that is not there, but finds none that is barred.
"""
_STRANGER = 0.4
"""Where nobody is labelled, it takes this much more, since the sound may be another source's."""
_QUIET = 0.05
"""A moment with this part of the labelled ones' usual magnitude counts half."""
_REACH_SECONDS = 0.25
"""A word's quiet ends and its reverberation lie within this of where it is found."""


def voice_activity(audio: Real, rate: float, labelled: NDArray[np.bool_], step: float) -> Real:
    """From 0 to 1, whether each source sounds in `audio` (channel, sample).

    `labelled` and the result are (source, step), in steps of `step` seconds.
    """
    stft = Stft.lasting(_WINDOW_MS, rate)
    band, used = stft.band(*_BAND_HZ), spread(len(audio), min(len(audio), _CHANNELS))
    spectra = stft.forward(audio[used], band.stop)[:, band]
    frames = (np.arange(spectra.shape[2]) - 1) * stft.hop / rate
    steps = (np.arange(labelled.shape[1]) + 0.5) * step
    given = np.array([np.interp(frames, steps, row) for row in labelled], np.float32)
    given = np.r_[given, 1 - given.max(0, keepdims=True)]

    power = energy(spectra).mean(0)
    clear = power > _CLEAR * np.quantile(power, _FLOOR, axis=1, keepdims=True)
    planes, prior = cacgmm.bearings(spectra * clear), shares(given + np.float32(_OPEN))
    masks = shares(given[:, None] + np.full_like(power, 0.02))
    for _ in range(_ROUNDS):
        cacgmm.cluster(planes, masks, _STEPS, prior[:, None])
        prior = shares((masks * clear).sum(1) / (clear.sum(0, np.float32) + 1) + np.float32(0.02))

    heard = (masks * clear * np.sqrt(power)).sum(1)
    total = heard.sum(0)
    share = heard[:-1] / (total + _QUIET * np.average(total, weights=1 - given[-1] + TINY) + TINY)
    share -= _STRANGER * given[-1]
    reach = round(_REACH_SECONDS * rate / stft.hop)
    share = extreme(share, reach, np.maximum, "constant")
    found = [np.interp(np.interp(steps, frames, row), _SHARES, (0, 1)) for row in share]
    return np.array(found, np.float32)
