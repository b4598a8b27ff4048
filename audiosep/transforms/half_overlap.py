"""The STFT with the papers' 50% overlap: every other frame of the usual one."""

from dataclasses import dataclass

import numpy as np

from audiosep.runtime.arrays import Complex, Real
from audiosep.transforms.stft import Stft


@dataclass(frozen=True)
class HalfOverlap(Stft):
    @property
    def hop(self) -> int:
        return self.size // 2

    def forward(self, audio: Real, bins: int | None = None, every: int = 1) -> Complex:
        return np.ascontiguousarray(
            Stft(self.size, self.rate).forward(audio, bins, every)[..., 1::2]
        )

    def inverse(self, spectra: Complex, samples: int, out: Real | None = None) -> Real:
        """Squared windows no longer add up to a constant, so their sum is divided out."""
        every = np.zeros((*spectra.shape[:-1], 2 * spectra.shape[-1] + 1), spectra.dtype)
        every[..., 1::2] = spectra
        cover = (self._window**2).reshape(2, -1).sum(0) / 4
        audio = Stft(self.size, self.rate).inverse(every, samples, out)
        audio /= np.resize(cover, samples)
        return audio


def overlapping(percent: int, milliseconds: float, rate: float) -> Stft:
    """The transform whose frames overlap by 50 or 75 `percent`."""
    return (HalfOverlap if percent == 50 else Stft).lasting(milliseconds, rate)
