"""Masks from when each source sounds."""

import numpy as np
from numpy.typing import NDArray

from audiosep.cues import angular
from audiosep.room.direct import principal
from audiosep.room.texture import Texture
from audiosep.run import Run
from audiosep.runtime.arrays import Complex, Real, energy, shares, spread
from audiosep.transforms.stft import Stft

_STEP_SECONDS = 0.05
_TURNS = 0.35
"""In a conversation, the loudest talker is the same a second later, this much above chance."""
_LEAK = 0.1
"""A talker with less of a moment's power is taken to be silent."""


def noise_mask(spectra: Complex, pauses: NDArray[np.bool_]) -> Real:
    """The share of each bin (frequency, time) that the mean power in the `pauses` accounts for."""
    power = energy(spectra).mean(0) + np.float32(1e-9)
    noise = 2 * power[:, pauses].mean(1, keepdims=True)
    local = (np.roll(power, 1, axis=1) + 2 * power + np.roll(power, -1, axis=1)) / 4
    return noise**2 / (noise**2 + local**2)


def gated_stems(run: Run, activity: Real, step: float, noise: Texture | None) -> Real:
    """Rough stems in the outer two channels: one for each row of `activity`, and any `noise`.

    The activity gates the classes of an angular mixture. Boeddeker and others, "Front-end
    processing for the CHiME-5 dinner party scenario". Noise is told by its level instead, since
    close microphones hardly tell it from a talker in the bass.
    """
    stft = Stft.lasting(256, run.rate)
    spectra = stft.forward(run.audio)
    seconds = (np.arange(spectra.shape[2]) - 1) * stft.hop / run.rate
    grid = (np.arange(activity.shape[1]) + 0.5) * step
    gates = np.array([np.interp(seconds, grid, row) for row in activity], np.float32)[:, None]
    own = np.zeros(spectra.shape[1:], np.float32)
    if noise:
        own = noise_mask(spectra, noise.in_pauses(stft, len(seconds)))
    clear, gates = own < 0.3, gates + np.float32(1e-3)
    planes, masks = angular.bearings(principal(spectra, 4) * clear), shares(gates + 0 * own)
    for _ in range(3):
        present = (masks * clear).sum(1, keepdims=True) / (clear.sum(0, np.float32) + 1)
        angular.cluster(planes, masks, 2, shares(gates * (present + np.float32(0.05))))
    if noise:
        masks *= (1 - own) * np.minimum(gates.sum(0), 1)
        masks = np.concatenate([masks, np.maximum(1 - masks.sum(0, keepdims=True), 0)])
    return stft.inverse(masks[:, None] * spectra[spread(len(spectra), 2)], run.audio.shape[1])


def silenced(stems: Real, talkers: int, rate: float) -> Real:
    """If the first `talkers` of the rough `stems` take turns, each is muted outside its own.

    EM is slow to take a variance to zero.
    """
    step = max(round(_STEP_SECONDS * rate), 1)
    powers = np.add.reduceat((stems**2).sum(1), range(0, stems.shape[2], step), axis=1)
    powers = np.array([np.convolve(row, np.ones(7))[3:-3] for row in powers])
    lead, lag = powers[:talkers].argmax(0), round(1 / _STEP_SECONDS)
    chance = np.sum((np.bincount(lead) / len(lead)) ** 2)
    if len(lead) < 8 * lag or np.mean(lead[lag:] == lead[:-lag]) < chance + _TURNS * (1 - chance):
        return stems
    share = shares(powers)
    gates, heirs = share**2 / (share**2 + _LEAK**2), shares(share**2)
    gates[talkers:] = 1
    gates, heirs = (
        np.float32(one).repeat(step, axis=1)[:, None, : stems.shape[2]] for one in (gates, heirs)
    )
    return stems * gates + (stems * (1 - gates)).sum(0) * heirs
