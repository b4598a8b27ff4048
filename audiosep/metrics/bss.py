"""BSS Eval: Vincent, Gribonval and Fevotte, "Performance measurement in blind audio source
separation", with the image criteria of Vincent et al., "First stereo audio source separation
evaluation campaign".

An estimate `e` of the reference `s` is projected on the delays of that reference (`own`) and on
the delays of all references (`all`). Then `own - s` is spatial distortion, `all - own` is
interference, and `e - all` is artefacts.
"""

from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from audiosep.metrics.projection import TAPS, correlate, project, whitener
from audiosep.metrics.ratios import decibels, dot
from audiosep.runtime.arrays import Real
from audiosep.runtime.signal import Signal


class Figures(NamedTuple):
    """In dB; NaN where undefined."""

    sdr: float
    isr: float
    sir: float
    sar: float


class Decomposition:
    """Every estimate against every reference. All are (channel, sample); no reference is silent."""

    def __init__(self, references: list[Signal], estimates: list[Signal]) -> None:
        self._references, self._estimates = references, estimates
        self._channels = channels = len(references[0])
        whiteners = [whitener(one) for one in references]
        self._rows = [slice(*ends) for ends in pairwise(accumulate(map(len, whiteners), initial=0))]
        self._white = np.zeros((self._rows[-1].stop, channels * len(references)))
        for j, (rows, matrix) in enumerate(zip(self._rows, whiteners, strict=True)):
            self._white[rows, self._span(j)] = matrix
        auto, cross = correlate(self._white, references, estimates)
        self._own = [project(auto[:, rows, rows], cross[:, rows]) for rows in self._rows]
        self._all = project(auto, cross) if len(references) > 1 else self._own[0]

    def images(self, j: int, k: int) -> Figures:
        """Estimate `k` as the image of reference `j`: any filtering counts as distortion."""
        s, e = self._references[j], self._estimates[k]
        own, _, _ = self._energies(j, k)
        power, overlap = dot(s, s), dot(s, e)
        return self.sources(j, k)._replace(
            sdr=decibels(power, power - 2 * overlap + dot(e, e)),
            isr=decibels(power, power - 2 * overlap + own),
        )

    def sources(self, j: int, k: int) -> Figures:
        """Estimate `k` as source `j`: a filter of `TAPS` taps is allowed."""
        own, whole, total = self._energies(j, k)
        sir = decibels(own, whole - own) if len(self._references) > 1 else np.nan
        return Figures(decibels(own, total - own), np.nan, sir, decibels(whole, total - whole))

    def framewise(self, pairs: list[tuple[int, int]], windows: list[slice]) -> Real:
        """Image figures (pair, window, figure), with the whole track's filters in each window."""
        size = -(-(windows[0].stop - windows[0].start + TAPS) // 2048) * 2048
        responses = [
            [np.fft.rfft(f[..., self._span(k)].T, size) for f in (self._own[j][0], self._all[0])]
            for j, k in pairs
        ]
        figures = np.full((len(pairs), len(windows), 4), np.nan)
        for w, window in enumerate(windows):
            inputs = self._white @ np.concatenate([one[:, window] for one in self._references])
            spectra = np.fft.rfft(inputs, size)
            for p, ((j, k), (to_own, to_all)) in enumerate(zip(pairs, responses, strict=True)):
                s, e = np.zeros((2, self._channels, size))
                s[:, : inputs.shape[1]] = self._references[j][:, window]
                e[:, : inputs.shape[1]] = self._estimates[k][:, window]
                if s.any():
                    own = np.fft.irfft((to_own * spectra[self._rows[j]]).sum(1))
                    whole = np.fft.irfft((to_all * spectra).sum(1))
                    figures[p, w, :2] = _against(s, e), _against(s, own)
                    if e.any():
                        figures[p, w, 2:] = _against(own, whole), _against(whole, e)
        if len(self._references) == 1:
            figures[..., 2] = np.nan
        return figures

    def _span(self, index: int) -> slice:
        """The channels of one signal among those of all."""
        return slice(index * self._channels, (index + 1) * self._channels)

    def _energies(self, j: int, k: int) -> tuple[float, float, float]:
        """Of `own`, `all` and `e`. They are nested projections, so the parts are differences."""
        own, whole = self._own[j][1][self._span(k)].sum(), self._all[1][self._span(k)].sum()
        return own, whole, dot(self._estimates[k], self._estimates[k])


def _against(signal: Real, other: Real) -> float:
    error = other - signal
    return decibels(dot(signal, signal), dot(error, error))
