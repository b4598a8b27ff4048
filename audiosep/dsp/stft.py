"""The short-time Fourier transform (STFT), and its least-squares inverse.

Griffin and Lim, "Signal estimation from modified short-time Fourier transform".
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from audiosep.dsp.fft import analyse, synthesise
from audiosep.runtime.arrays import Complex, Real

OVERLAP = 4
"""Frames that usually cover each sample."""

_FAST_HOPS = [odd << shift for odd in (1, 3, 5, 9, 15) for shift in range(2, 20)]


class Framing(NamedTuple):
    overlap: int
    """Frames that cover each sample."""
    power: int
    """The window is half a period of a sine, to this power."""


HANN = {75: Framing(OVERLAP, 2), 50: Framing(2, 2)}
"""By the overlap in percent: the usual one, and the papers'."""

SINE = Framing(2, 1)
"""It takes half the time of the usual one, and does nearly as well where windows are long."""


@dataclass(frozen=True)
class Stft:
    """The transform for windows of `size` samples at `rate` hertz.

    Every sample lies in as many frames as any other, so the inverse is exact up to the ends.
    White noise of unit power gives bins of unit power, whatever the window.
    """

    size: int
    rate: float
    framing: Framing = HANN[75]

    @classmethod
    def lasting(cls, milliseconds: float, rate: float, framing: Framing = HANN[75]) -> Self:
        """The transform whose window is the fast FFT size nearest to `milliseconds`."""
        wanted = milliseconds * rate / 1000 / OVERLAP
        return cls(OVERLAP * min(_FAST_HOPS, key=lambda hop: abs(hop - wanted)), rate, framing)

    @property
    def hop(self) -> int:
        return self.size // self.framing.overlap

    @property
    def early(self) -> int:
        """Frames that are centred before the first sample."""
        return self.framing.overlap // 2 - 1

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
        window = np.sin(np.pi * np.arange(self.size) / self.size) ** self.framing.power
        return (window / np.sqrt(np.mean(window**2))).astype(np.float32)

    def forward(self, audio: Real, bins: int | None = None, every: int = 1) -> Complex:
        """Spectra (..., frequency, time) of `audio` (..., sample).

        To be measured and not inverted, they may be only the lowest `bins` of `every` few frames.
        """
        return analyse(audio, self._window, self.hop, bins or self.size // 2 + 1, every)

    def inverse(self, spectra: Complex, samples: int, out: Real | None = None) -> Real:
        """The audio (..., sample) whose spectra are nearest to `spectra`. Missing bins are zero."""
        audio = np.empty((*spectra.shape[:-2], samples), np.float32) if out is None else out
        cover = np.square(self._window).reshape(-1, self.hop).sum(0)
        synthesise(spectra, self._window / np.resize(cover, self.size), self.hop, audio)
        return audio
