"""The short-time Fourier transform with a sine window and 50% overlap.

It takes half the time of the usual one, and does as well for a first estimate.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from audiosep.runtime import threads
from audiosep.runtime.arrays import Complex, Real
from audiosep.transforms.stft import Stft

_BATCH = 16
"""Frames that are transformed and transposed together, while they are in the cache."""


@dataclass(frozen=True)
class Frames:
    """For windows of `size` samples. White noise of unit power gives bins of unit power."""

    size: int
    rate: float

    @classmethod
    def lasting(cls, milliseconds: float, rate: float) -> Self:
        return cls(Stft.lasting(milliseconds, rate).size, rate)

    @property
    def hop(self) -> int:
        return self.size // 2

    @property
    def frequencies(self) -> Real:
        return np.fft.rfftfreq(self.size, 1 / self.rate)

    @cached_property
    def _window(self) -> Real:
        return (np.sqrt(2) * np.sin(np.pi * np.arange(self.size) / self.size)).astype(np.float32)

    def forward(self, audio: Real) -> Complex:
        """Spectra (channel, frequency, time) of `audio` (channel, sample)."""
        samples, hop, window = audio.shape[1], self.hop, self._window
        frames = -(-samples // hop) + 1
        spectra = np.empty((len(audio), hop + 1, frames), np.complex64)

        def analyse(c: int) -> None:
            padded = np.zeros((frames + 1) * hop, np.float32)
            padded[hop : hop + samples] = audio[c]
            windows = sliding_window_view(padded, self.size)[::hop]
            for part in (np.s_[t : t + _BATCH] for t in range(0, frames, _BATCH)):
                spectra[c, :, part] = np.fft.rfft(windows[part] * window, norm="ortho").T

        threads.each(analyse, range(len(audio)))
        return spectra

    def inverse(self, spectra: Complex, samples: int) -> Real:
        """The audio (channel, sample) whose spectra are nearest to `spectra`."""
        frames, hop, window = spectra.shape[2], self.hop, self._window / 2
        hops = np.zeros((len(spectra), frames + 1, hop), np.float32)

        def synthesise(c: int) -> None:
            for t in range(0, frames, _BATCH):
                batch = spectra[c, :, t : t + _BATCH].T.copy()
                windowed = np.fft.irfft(batch, self.size, norm="ortho")
                windowed *= window
                hops[c, t : t + len(batch)] += windowed[:, :hop]
                hops[c, t + 1 : t + 1 + len(batch)] += windowed[:, hop:]

        threads.each(synthesise, range(len(spectra)))
        return hops.reshape(len(spectra), -1)[:, hop : hop + samples]
