"""The paths between close microphones, second by second, from their lowest octaves.

Those change least when somebody sways. Two estimates of a path from different seconds have
independent errors, so their product is the path's power however noisy each is.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from audiosep.dsp.clock import Clock, on_clock
from audiosep.dsp.sinc import ROUGH
from audiosep.dsp.stft import HANN, Stft
from audiosep.runtime.arrays import TINY, Complex, Index, Real, energy
from audiosep.runtime.signal import Signal

_WINDOW_MS, _BAND_HZ = 256, (80, 1000)

FRAMES = 8
"""In a run, which lasts about a second."""

_OWN, _AUDIBLE = 0.5, 1e-3
"""A source sounds if so much of its channel's energy lies where it is the loudest, and if that has
this power, against about 1 for the whole track."""


@dataclass(frozen=True)
class LowEnd:
    """Audio (channel, sample) at a low rate, with its transform."""

    audio: Signal
    stft: Stft

    RATE = 3000

    @classmethod
    def of(cls, audio: Signal, rate: float) -> Self:
        low = min(rate, cls.RATE)
        slow = on_clock(audio, rate, Clock.line(), low, int(audio.shape[1] * low / rate), ROUGH)
        return cls(slow, Stft.lasting(_WINDOW_MS, low, HANN[50]))

    @property
    def runs(self) -> int:
        return self.audio.shape[1] // (FRAMES * self.stft.hop)

    @property
    def run_seconds(self) -> float:
        return FRAMES * self.stft.hop / self.stft.rate

    def spectra(self, first: int, last: int, gains: Real) -> Complex:
        """(run, channel, frequency, frame) of those runs, with the channels at these `gains`."""
        hop, band = self.stft.hop, self.stft.band(*_BAND_HZ)
        early = min(first, 1)
        audio = self.audio[:, (FRAMES * first - early) * hop : (FRAMES * last + 1) * hop]
        audio = audio * gains[:, None]
        found = self.stft.forward(audio, band.stop)[:, band, early:][..., : FRAMES * (last - first)]
        return found.reshape(*found.shape[:2], -1, FRAMES).transpose(2, 0, 1, 3)


def weights(spectra: Complex, sources: Index) -> Real:
    """For each bin of `spectra` (run, channel, frequency, frame), if its source is the loudest.

    They make the loud bins count alike, and are 0 in a run in which the source does not sound.
    """
    powers = energy(spectra)
    pooled = np.stack([powers[:, sources == k].max(1) for k in range(sources.max() + 1)], 1)
    chosen = (pooled == pooled.max(1, keepdims=True))[:, sources]
    own, whole = ((powers * one).mean((2, 3), keepdims=True) for one in (chosen, True))
    return (chosen & (own > _OWN * whole) & (own > _AUDIBLE)) / (powers + own / 3 + TINY)


def sums(heard: Complex, source: Complex, weight: Real) -> tuple[Complex, Real]:
    """The two sums (..., channel, frequency) whose ratio is the path from a `source` to `heard`.

    `heard` is (..., channel, frequency, frame), and the others lack the channel. A frame in which
    a channel is muted does not count for it.
    """
    live = heard.any(-2).astype(np.float32)
    cross = np.einsum("...cft,...ft->...cf", heard, weight * source.conj())
    return cross, live @ (weight * energy(source)).swapaxes(-1, -2)


def products(cross: Complex, weight: Real) -> Real:
    """Of the `sums` (run, frequency) of one path, for each two runs: (3, run, run).

    The first over the second is the paths' inner product, with all frequencies brought to a mean
    power of 1. The third is the first's variance by chance. A run against itself has zeros.
    """
    power = (energy(cross) / (weight + 1e-6)).sum(0) / (weight.sum(0) + 1e-6)
    even = cross / np.sqrt(power + 1e-3 * power.mean() + 1e-12)
    found = (even @ even.conj().T).real, weight @ weight.T, energy(even) @ energy(even).T / 2
    return np.array(found, float) * (1 - np.eye(len(cross)))
