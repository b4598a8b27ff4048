"""Masks from when each source sounds."""

import numpy as np
from numpy.typing import NDArray

from audiosep.cues import angular
from audiosep.cues.bearing import principal, spread
from audiosep.run import Run
from audiosep.runtime.arrays import Complex, Real, energy, shares
from audiosep.transforms.stft import Stft


def noise_mask(spectra: Complex, pauses: NDArray[np.bool_]) -> Real:
    """The share of each bin (frequency, time) that the mean power in the `pauses` accounts for."""
    power = energy(spectra).mean(0) + np.float32(1e-9)
    noise = 2 * power[:, pauses].mean(1, keepdims=True)
    local = (np.roll(power, 1, axis=1) + 2 * power + np.roll(power, -1, axis=1)) / 4
    return noise**2 / (noise**2 + local**2)


def gated_stems(run: Run, activity: Real, step: float, window_ms: float) -> Real:
    """Rough stems in the outer two channels: one for each row of `activity`, and the noise.

    The activity gates the classes of an angular mixture, beside one that is always on. Boeddeker
    and others, "Front-end processing for the CHiME-5 dinner party scenario".
    """
    stft = Stft.lasting(window_ms, run.rate)
    spectra = stft.forward(run.audio)
    seconds = (np.arange(spectra.shape[2]) - 1) * stft.hop / run.rate
    grid = (np.arange(activity.shape[1]) + 0.5) * step
    gates = np.array([np.interp(seconds, grid, row) for row in activity], np.float32)
    pauses, level = gates.max(0) < 0.01, energy(spectra[0]).sum(0)
    pauses &= level <= np.median(level[pauses]) if pauses.sum() > 8 else False
    own = noise_mask(spectra, pauses if pauses.any() else level <= np.quantile(level, 0.02))
    gates = np.concatenate([gates, np.ones_like(gates[:1])])[:, None] + np.float32(1e-4)
    masks = shares(gates * np.stack([*(len(activity) * [1.01 - own]), own + 0.01]))
    planes = angular.bearings(principal(spectra, 4))
    for _ in range(4):
        angular.cluster(planes, masks, 2, shares(gates * (masks.mean(1, keepdims=True) + 0.1)))
    return stft.inverse(masks[:, None] * spectra[spread(len(spectra), 2)], run.audio.shape[1])
