"""Tell two microphones in a room from a produced mix, however wide that is.

Effects spread a mix's phases as a room does, and some of its parts were recorded in one. But others
reach both channels at once and exactly in phase, and what rings on in it is no more alike in the
bass than in the treble.
"""

import numpy as np

from audiosep.decision import Decision
from audiosep.dsp.gcc import phat
from audiosep.dsp.stft import Stft
from audiosep.runtime.arrays import TINY, Real, energy
from audiosep.starts.spacing_weights import SPACED

_WINDOW_MS, _TOP_HZ = 32, 7000
_REACH_SECONDS, _AT_ONCE_SECONDS = 6e-3, 4e-6
"""The longest delay between microphones, and the longest that counts as none."""

_FINE = 16
"""Lags for each sample."""

_BANDS_HZ = {"bass": (40, 250), "low": (250, 800), "middle": (800, 2500), "treble": (2500, _TOP_HZ)}

_EXACT = 0.08
"""Radians within which a bin's channels are exactly in phase."""

_RATHER_A_ROOM = 1.5
"""Logits. A room that is taken for a mix loses its talkers, whereas a song that is barely taken for
a room is still known by its sound."""

SEPARATE_RECORDERS = Decision("room or mix", {"room": 1.0}, "the files were out of step")


def room_or_mix(audio: Real, rate: float, delayed: float) -> Decision[str]:
    evidence = {"mix": 0.0, "room": float(SPACED(spacing(audio, rate, delayed))) + _RATHER_A_ROOM}
    return Decision.weighing("room or mix", evidence, "the delays and phases of the onsets")


def spacing(audio: Real, rate: float, delayed: float) -> dict[str, float]:
    """Signs that the two channels of `audio` (channel, sample) were recorded apart.

    `delayed` is its `panning.delayed_share`.
    """
    stft = Stft.lasting(_WINDOW_MS, rate)
    left, right = stft.forward(audio, stft.band(0, _TOP_HZ).stop, every=2)
    power = energy(left) + energy(right) + np.float32(1e-9)
    phases = phat(left * right.conj(), floor=1e-4 * power)
    audible = power / (power + 0.3 * power.mean(1, keepdims=True) + 1e-5 * power.mean())
    rise = np.roll(power, 2, axis=1) / power
    onsets, tails = np.maximum(1 - 2 * rise, 0) * audible, np.maximum(1 - 2 / rise, 0) * audible
    mean = (phases * onsets).sum(1) / (onsets.sum() + TINY)

    # GCC-PHAT of the onsets. Panning and diffuse sound make it even; only a delay makes it odd.
    size = _FINE * stft.size
    lags = np.arange(-(reach := int(_REACH_SECONDS * _FINE * rate) % (size // 2)), reach + 1)
    correlation = np.fft.irfft(mean, size)[lags] * size / 2
    peak = correlation.argmax()
    loudness = np.sqrt(power).sum(0)
    features = {
        "delayed": delayed,
        "delay of the peak": np.log1p(min(abs(lags[peak]) / (_FINE * rate * _AT_ONCE_SECONDS), 20)),
        "at once": correlation[reach] / (abs(correlation[peak]) + 1e-3),
        "peak": correlation[peak],
        "oddness": np.log(np.abs(correlation - correlation[::-1]).max() + 0.01),
        "lasting phases": np.abs(mean.imag).sum() / (np.abs(mean).sum() + 1e-3),
        "pauses": np.log(np.quantile(loudness, 0.2) / np.quantile(loudness, 0.9) + 0.05),
    }
    exact = np.maximum(1 - np.abs(phases.imag) / np.float32(_EXACT), 0) * (phases.real > 0)
    sideways = np.abs(energy(left) - energy(right)) / power

    def average(plane: Real, weights: Real, band: slice) -> float:
        return float(np.vdot(weights[band], plane[band]) / (weights[band].sum() + 1))

    for name, (low, high) in _BANDS_HZ.items():
        band = stft.band(low if low < 0.4 * rate else rate / 4, high)  # Or else the top octave.
        features |= {
            f"{name} in phase": average(phases.real, onsets, band),
            f"{name} exactly in phase": np.log(average(exact, onsets, band) + 0.02),
            f"{name} tails in phase": average(phases.real, tails, band),
            f"{name} to one side": average(sideways, audible, band),
            f"{name} lasting phases": np.log(
                np.abs(mean[band].imag).sum() / (onsets[band].sum() / (onsets.sum() + TINY) + 1e-3)
                + 0.02
            ),
        }
    return {name: float(feature) for name, feature in features.items()}
