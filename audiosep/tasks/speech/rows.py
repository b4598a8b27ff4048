"""The rows of the model: a spectrum's bins, of which ever more share one towards the top."""

import numpy as np

from audiosep.dsp.stft import Stft
from audiosep.runtime.arrays import Complex, Index, Real
from audiosep.runtime.jit import kernel

_DETAIL_HZ = 2000
"""Partials are told apart up to here."""

_SILENCE = np.float32(1e-10)


class Rows:
    def __init__(self, stft: Stft) -> None:
        density = np.maximum(stft.frequencies / _DETAIL_HZ, 1) ** -2
        self._starts = np.flatnonzero(np.diff(np.cumsum(density).astype(int), prepend=0))
        self.widths = np.diff(self._starts, append=len(density))
        self.hertz: Real = (self._starts + (self.widths - 1) / 2) * stft.frequencies[1]
        self.frame_rate = stft.rate / stft.hop

    def power(self, spectra: Complex) -> Real:
        """The mean power (row, time) of `spectra` (channel, frequency, time). It is never zero."""
        power = np.full((len(self.widths), spectra.shape[2]), _SILENCE)
        _pool(spectra, self._starts, self.widths, power)
        return power


@kernel
def _pool(spectra: Complex, starts: Index, widths: Index, power: Real) -> None:
    for row in range(len(starts)):
        share = np.float32(1 / (len(spectra) * widths[row]))
        for channel in range(len(spectra)):
            for f in range(starts[row], starts[row] + widths[row]):
                for n in range(power.shape[1]):
                    x = spectra[channel, f, n]
                    power[row, n] += share * (x.real * x.real + x.imag * x.imag)
