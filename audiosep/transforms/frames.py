"""The short-time Fourier transform with a sine window and 50% overlap.

It takes half the time of the usual one, and does nearly as well where windows are long.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from audiosep.runtime.arrays import Real
from audiosep.transforms.stft import Stft


@dataclass(frozen=True)
class Frames(Stft):
    @property
    def hop(self) -> int:
        return self.size // 2

    @cached_property
    def _window(self) -> Real:
        return (np.sqrt(2) * np.sin(np.pi * np.arange(self.size) / self.size)).astype(np.float32)
