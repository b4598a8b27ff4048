"""A multichannel Wiener filter (MWF) for one source in noise, learnt from a rough estimate of it.

Doclo and Moonen, "GSVD-based optimal filtering for single and multimicrophone speech enhancement".
In each frequency, one basis makes both the noise's and the talker's covariance diagonal. There the
filter is a gain for each channel. Arrays run (frequency, channel, time), for the matrix products.
"""

import numpy as np

from audiosep.dsp.covariance import diagonalise, weighted_covariance
from audiosep.dsp.smoothing import blur, local_mean
from audiosep.dsp.stft import Stft
from audiosep.runtime.arrays import Complex, Real, energy

_WINDOW_MS, _FEWEST_WINDOWS = 384, 16
"""A window should outlast the room's echoes, but a covariance needs several."""

_TOP_HZ = 8000
_GROUP = 8
"""Channels in one filter. Some seconds teach no more, and the cost stays linear in the channels."""

_NOISE_SECONDS, _NOISE_HZ = 2, 50
"""The noise's level is taken as even over this long; its swells, over this wide."""

_MISSED, _FAITH = 0.1, 0.3
"""The part of its mean power that the rough speech may lack anywhere; its weight, in channels."""

_SOFTNESS = 0.6
"""The talker's level is uncertain, so the filter follows only this power of it."""

_CONTRAST = 0.1
"""Where the microphones raise the talker by this part, their filter counts half."""

_LOADING = 1e-5
_SMALL = np.float32(1e-9)


def multichannel_wiener(audio: Real, rough: Real, rate: float, steps: int) -> Real:
    """The source's image in `audio` (channel, sample), which should have about unit power.

    Args:
        rough: a first estimate of that image, as from a mask.
        steps: updates of the source's and the noise's levels.
    """
    milliseconds = min(1000 * audio.shape[1] / rate / _FEWEST_WINDOWS, _WINDOW_MS)
    stft, groups = Stft.lasting(milliseconds, rate), -(-len(audio) // _GROUP)
    band, speech = stft.band(0, _TOP_HZ), np.empty_like(rough)
    for k in range(groups):  # Every group spans the array.
        spectra = stft.forward(rough[k::groups])
        low = spectra[:, band].transpose(1, 0, 2)
        mixture = stft.forward(audio[k::groups])[:, band].transpose(1, 0, 2)
        low[:] = _filter(np.ascontiguousarray(mixture), low, stft, steps)
        speech[k::groups] = stft.inverse(spectra, audio.shape[1])
    return speech


def _filter(mixture: Complex, rough: Complex, stft: Stft, steps: int) -> Complex:
    rest = energy(mixture - rough).mean(1) + _SMALL
    noise = local_mean(rest, np.ones_like(rest), _NOISE_SECONDS * stft.rate / stft.hop)
    total, found = weighted_covariance(mixture, np.ones_like(noise), _LOADING), rough
    expected = _power(rough) / _power(rough).mean(1, keepdims=True) + _MISSED
    for _ in range(2):  # The second time, it is clearer when the talker is quiet.
        quiet = (noise / (_power(found) + noise)) ** 2
        ratios, demixing, back = diagonalise(total, weighted_covariance(mixture, quiet, _LOADING))
        apart = demixing @ mixture
        excess = (np.maximum(ratios - 1, 0) + 0.02).astype(np.float32)[..., None]
        level: Real = noise / np.average(noise, 1, quiet, keepdims=True)
        voice, level = _levels(energy(apart), excess, expected, level, stft, steps)
        speech = excess * voice[:, None] ** _SOFTNESS
        found = back @ (apart * (speech / (speech + level[:, None])))

    # Where talker and noise come from one place, the rough speech has the finer timing.
    sizes = energy(back).sum(1)[..., None]
    raised = np.average(excess, 1, sizes * excess) / np.average(excess, 1, sizes) - 1
    return found + (rough - found) / (1 + np.maximum(raised, 0) / _CONTRAST)[..., None]


def _levels(
    power: Real, excess: Real, expected: Real, noise: Real, stft: Stft, steps: int
) -> tuple[Real, Real]:
    """Fit `power` as `excess * voice + noise`, in the Itakura-Saito sense, with smooth levels."""
    voice, reach = expected, _NOISE_HZ * stft.size / stft.rate
    for _ in range(steps):
        inverse = 1 / (excess * voice[:, None] + noise[:, None])
        misfit = (power + _SMALL) * inverse**2
        up = voice**2 * (excess * misfit).sum(1) + _FAITH * expected
        voice = np.sqrt(
            blur(up, 0, 0, 0) / blur((excess * inverse).sum(1) + _FAITH / expected, 0, 0, 0)
        )
        down = inverse.sum(1)
        noise = noise * np.sqrt(local_mean((misfit.sum(1) / down).T, (noise * down).T, reach).T)
    return voice, noise


def _power(spectra: Complex) -> Real:
    return blur(energy(spectra).mean(1), 0) + _SMALL
