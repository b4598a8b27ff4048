"""Someone else saying or singing the target's part."""

import numpy as np
from numpy.typing import ArrayLike

from audiosep.checks import as_signal
from audiosep.dsp.resample import between
from audiosep.dsp.stft import Stft
from audiosep.errors import InputError
from audiosep.guides import Guide
from audiosep.runtime.arrays import Real, energy
from audiosep.runtime.signal import Lazy


class Exemplar(Guide):
    kind, route = "exemplar", ("exemplar", "an exemplar was given")
    advice = ": someone saying or singing the target's part"

    def __init__(self, pair: tuple[ArrayLike | Lazy, float], label: object = "the exemplar"):
        if not (isinstance(pair, tuple | list) and len(pair) == 2):
            raise InputError("'exemplar' must be a pair: its audio and its rate.")
        self.audio, self.rate = as_signal(*pair, label)[:, :], pair[1]
        if not self.audio.any():
            raise InputError(f"{label} is silent, so cannot guide anything.")

    def held_whole(self, seconds: float) -> float:
        """The alignment compares every frame of one with every frame of the other."""
        return 2e5 * seconds * self.audio.shape[1] / self.rate

    def power(self, stft: Stft) -> Real:
        """(frequency, time) of unit mean, at the frequencies of `stft`."""
        own = Stft.lasting(1000 * stft.size / stft.rate, self.rate)
        power = energy(own.forward(self.audio / np.abs(self.audio).max())).mean(0)
        power = between(power, stft.frequencies / own.frequencies[1])
        return power / (power.mean() + 1e-20) + 1e-7
