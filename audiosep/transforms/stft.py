"""Short-time Fourier transform with a Hann window and 75% overlap."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from audiosep.runtime.arrays import Complex, Real
from audiosep.transforms.fft import analyse, synthesise

OVERLAP = 4
"""Frames that cover each sample."""

_FAST_HOPS = [odd << shift for odd in (1, 3, 5, 9, 15) for shift in range(2, 20)]


@dataclass(frozen=True)
class Stft:
    """The transform for windows of `size` samples at `rate` hertz.

    Every sample lies in four frames, so the inverse is exact up to the ends, for any length.
    White noise of unit power gives bins of unit power, whatever the window.
    """

    size: int
    rate: float

    @classmethod
    def lasting(cls, milliseconds: float, rate: float) -> Self:
        """The transform whose window is the fast FFT size nearest to `milliseconds`."""
        wanted = milliseconds * rate / 1000 / OVERLAP
        return cls(OVERLAP * min(_FAST_HOPS, key=lambda hop: abs(hop - wanted)), rate)

    @property
    def hop(self) -> int:
        return self.size // OVERLAP

    @property
    def early(self) -> int:
        """Frames that are centred before the first sample."""
        return self.size // self.hop // 2 - 1

    @property
    def frequencies(self) -> Real:
        """The centre of each bin, in hertz."""
        return np.fft.rfftfreq(self.size, 1 / self.rate)

    def band(self, low: float, high: float) -> slice:
        """The bins from `low` to `high` hertz; at least one, however low the rate."""
        first, last = np.searchsorted(self.frequencies, (low, high + 1e-6))
        return slice(min(int(first), int(last) - 1), int(last))

    @cached_property
    def _window(self) -> Real:
        hann = np.sin(np.pi * np.arange(self.size) / self.size) ** 2
        return (hann / np.sqrt(np.mean(hann**2))).astype(np.float32)

    def forward(self, audio: Real, bins: int | None = None, every: int = 1) -> Complex:
        """Spectra (..., frequency, time) of `audio` (..., sample).

        To be measured and not inverted, they may be only the lowest `bins` of `every` few frames.
        """
        return analyse(audio, self._window, self.hop, bins or self.size // 2 + 1, every)

    def inverse(self, spectra: Complex, samples: int, out: Real | None = None) -> Real:
        """The audio (..., sample) whose spectra are nearest to `spectra`. Missing bins are zero."""
        audio = np.empty((*spectra.shape[:-2], samples), np.float32) if out is None else out
        synthesise(spectra, self._window * (self.hop / self.size), self.hop, audio)
        return audio
