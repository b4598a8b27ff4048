"""Tell two microphones in a room from a produced mix, however wide that is.

Effects spread a mix's phases as a room does. But its main sound reaches both channels at once and
in phase, and its bass is no more alike in them than its treble.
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

_BANDS_HZ = {"bass": (60, 300), "middle": (300, 1500), "treble": (1500, _TOP_HZ)}

SEPARATE_RECORDERS = Decision("room or mix", {"room": 1.0}, "the files were out of step")


def room_or_mix(audio: Real, rate: float) -> Decision[str]:
    evidence = {"mix": 0.0, "room": float(SPACED(spacing(audio, rate)))}
    return Decision.weighing("room or mix", evidence, "the delays and phases of the onsets")


def spacing(audio: Real, rate: float) -> dict[str, float]:
    """Signs that the two channels of `audio` (channel, sample) were recorded apart."""
    stft = Stft.lasting(_WINDOW_MS, rate)
    left, right = stft.forward(audio, stft.band(0, _TOP_HZ).stop, every=2)
    power = energy(left) + energy(right) + np.float32(1e-9)
    phases = phat(left * right.conj(), floor=1e-4 * power)
    onsets = np.maximum(1 - 2 * np.roll(power, 2, axis=1) / power, 0)
    onsets *= power / (power + 0.3 * power.mean(1, keepdims=True) + 1e-5 * power.mean())
    mean = (phases * onsets).sum(1) / (onsets.sum() + TINY)

    # GCC-PHAT of the onsets. Panning and diffuse sound make it even; only a delay makes it odd.
    size = _FINE * stft.size
    lags = np.arange(-(reach := int(_REACH_SECONDS * _FINE * rate) % (size // 2)), reach + 1)
    correlation = np.fft.irfft(mean, size)[lags] * size / 2
    peak = correlation.argmax()
    cues = {
        "delay of the peak": np.log1p(min(abs(lags[peak]) / (_FINE * rate * _AT_ONCE_SECONDS), 20)),
        "at once": correlation[reach] / (abs(correlation[peak]) + 1e-3),
        "peak": correlation[peak],
        "oddness": np.log(np.abs(correlation - correlation[::-1]).max() + 0.01),
        "lasting phases": np.abs(mean.imag).sum() / (np.abs(mean).sum() + 1e-3),
    }
    for name, edges in _BANDS_HZ.items():
        band = stft.band(*edges)
        weights = onsets[band] / (onsets[band].sum() + TINY)
        cues[f"{name} in phase"] = np.vdot(weights, phases[band].real)
    return {name: float(cue) for name, cue in cues.items()}
