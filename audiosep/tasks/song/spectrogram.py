"""A spectrogram, and the means and ratios over it from which cues are made."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.ndimage import uniform_filter1d

from audiosep.algorithms.mlp import sigmoid
from audiosep.dsp.smoothing import gaussian, smoothed
from audiosep.dsp.stft import OVERLAP, Stft
from audiosep.runtime.arrays import TINY, Complex, Real, energy

_QUIET = np.float32(1e-6)
"""Added to magnitudes of unit-power audio, so that their ratios are defined."""

ANALYSIS_RATE = 16_000
"""The evidence lies below 8 kHz, so it is found at this rate whatever the input's."""


@dataclass(frozen=True)
class Spectrogram:
    """`audio` (channel, sample) through one transform."""

    audio: Real
    stft: Stft

    @classmethod
    def below(cls, spectra: Complex, stft: Stft, rate: float) -> Self:
        """The low bins of `spectra`, as audio at about `rate`, with the same bins and frames."""
        size = min(Stft.lasting(1000 * stft.size / stft.rate, rate).size, stft.size)
        slow = Stft(size, stft.rate * size / stft.size)
        samples = (spectra.shape[-1] - OVERLAP + 1) * slow.hop
        return cls(slow.inverse(spectra[:, : size // 2 + 1], samples), slow)

    @cached_property
    def spectra(self) -> Complex:
        return self.stft.forward(self.audio)

    @cached_property
    def magnitudes(self) -> Real:
        return np.sqrt(energy(self.spectra).mean(0)) + _QUIET

    def frames(self, milliseconds: float) -> float:
        return milliseconds / 1000 * self.stft.rate / self.stft.hop

    def share_of(self, part: Real) -> Real:
        """The mask that comes nearest to giving the audio `part`."""
        overlap = (self.stft.forward(part) * self.spectra.conj()).real.mean(0)
        return (overlap / self.magnitudes**2).clip(0, 1)

    def blur(self, mask: Real, bins: float, frames: float) -> Real:
        """A local mean of `mask`, in which loud bins count for more."""
        weighted, weights = (
            smoothed(smoothed(one, gaussian(bins, 2.5), 0), gaussian(frames, 2.5))
            for one in (mask * self.magnitudes, self.magnitudes)
        )
        return weighted / weights

    def mean(self, part: Real, whole: Real, milliseconds: float) -> Real:
        """The ratio of two series, or of two spectrograms, over about `milliseconds` either way."""
        return self.lasting(part, milliseconds) / (self.lasting(whole, milliseconds) + TINY)

    def lasting(self, values: Real, milliseconds: float) -> Real:
        """The mean of `values`, which are not negative, over about `milliseconds` either way."""
        return _triangle(values, 2 * round(1.2 * self.frames(milliseconds)) + 1, -1)

    def above(self, hertz: float, order: int) -> Real:
        """A high-pass mask (frequency, 1)."""
        ratio = (self.stft.frequencies[:, None] / hertz) ** order
        return (ratio / (1 + ratio)).astype(np.float32)


def vote(cues: list[tuple[float, Real]], threshold: float, sharpness: float) -> Real:
    """A mask that is one half where the weighted mean of `cues` is at `threshold`."""
    total = sum(weight for weight, _ in cues)
    mean = sum(weight / total * cue for weight, cue in cues)
    return sigmoid(sharpness * (np.asarray(mean, np.float32) - threshold))


def tilted(share: Real, odds: Real) -> Real:
    """`share`, with the natural log `odds` added to its own."""
    raised = share * np.exp(odds)
    return raised / (raised + (1 - share))


def beyond(ratio: Real, decibels: float) -> Real:
    """A soft switch that is half on where a `ratio` of powers is at `decibels`, and 90% 3 dB up."""
    cube = np.minimum(ratio / 10 ** (decibels / 10), 1e6) ** 3
    return cube / (1 + cube)


def _triangle(values: Real, size: int, axis: int) -> Real:
    """A running mean of a running mean. Rounding must not make it negative."""
    once = uniform_filter1d(values, size, axis, np.float32)
    return np.maximum(uniform_filter1d(once, size, axis), 0)
