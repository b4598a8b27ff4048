"""A recording's spectra, parted into what the past predicts and what it does not."""

from functools import partial
from typing import NamedTuple

import numpy as np

from audiosep.algorithms.wpe import principal_components, wpe
from audiosep.dsp.stft import Stft
from audiosep.runtime.arrays import TINY, Complex, Real, energy, spread
from audiosep.tasks.reverb.features import Powers, ReverbFeatures

_WINDOW_MS, _DELAY = 48, 5
"""The last frame that predicts lies 60 ms back. Windows overlap, so that spares about 50 ms."""

_TAPS = 44, 32, 24, 20, 16, 14, 12, 10
"""For one to eight microphones. Those of a larger array are mixed down to eight to predict from."""

_FRAMES_A_TAP = 8
"""With fewer, a filter learns the sound itself by heart."""

_ALONE, _TOGETHER = (1.0, 1.0), (0.5, 0.01, 2e-3)
"""The prediction's floors. Several microphones can cancel a room exactly, and the quiet frames show
best how. But a cut to silence would then say that there is no room, so they are heeded by degrees.
One microphone cannot cancel it, and does better to heed the loud frames."""

_PROBED_HZ, _PROBED_BINS = (170, 2000), 32
_UNPREDICTABLE = 0.05
"""Predictabilities, which are mean log ratios of power, are compressed from about here on."""


class Analysis(NamedTuple):
    stft: Stft
    left: Complex
    """(channel, frequency, time): the prediction's error."""
    tail: Complex
    """The prediction. The two add up to the recording."""
    evidence: ReverbFeatures


def analyse(audio: Real, rate: float) -> Analysis:
    """Of `audio` (channel, sample)."""
    stft = Stft.lasting(_WINDOW_MS, rate)
    spectra = stft.forward(audio)
    tail, about = _predicted(spectra, stft)
    tail = stft.forward(stft.inverse(tail, audio.shape[1]))  # As it sounds, where frames overlap.
    spectra -= tail
    return Analysis(stft, spectra, tail, ReverbFeatures(Powers.of(spectra, tail), stft, about))


def _predicted(spectra: Complex, stft: Stft) -> tuple[Complex, dict[str, float]]:
    """The prediction, and cues to how far it can be trusted.

    A held note or a loop is as predictable from its future as from its past, and an echo is not.
    So a few frequencies are also predicted backward.
    """
    sources = principal_components(spectra, len(_TAPS))
    count, frames = len(sources), spectra.shape[2]
    taps = min(_TAPS[count - 1], frames // (_FRAMES_A_TAP * count) + 1)
    floors = _TOGETHER if count > 1 else _ALONE
    error = partial(wpe, taps=taps, delay=_DELAY)

    band = stft.band(*_PROBED_HZ)
    probed = band.start + spread(band.stop - band.start, _PROBED_BINS)

    def predictability(direction: int) -> float:
        given, known = (one[:, probed, ::direction].copy() for one in (spectra, sources))
        before, after = (
            energy(x).sum(0) for x in (given, error(given, sources=known, floors=floors[-1:]))
        )
        least = 0.01 * before.mean(1, keepdims=True) + TINY
        return float(np.log((before + least) / (after + least)).mean())

    forward, backward = predictability(1), predictability(-1)
    left = error(spectra, sources=sources, floors=floors)
    return np.subtract(spectra, left, out=left), {
        "one_over_microphones": 1 / count,
        "taps_a_frame": taps * count / frames,
        "all_forward": float(np.arcsinh(forward / _UNPREDICTABLE)),
        "all_backward": float(np.arcsinh(backward / _UNPREDICTABLE)),
        "all_asymmetry": float(np.arcsinh((forward - backward) / _UNPREDICTABLE)),
    }
