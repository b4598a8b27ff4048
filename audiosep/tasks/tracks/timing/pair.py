"""Compare two recordings by the phase of their cross-spectrum.

A *print* is that phase summed over time, shaped (side, frequency). It holds the paths from every
source to the two microphones, so two prints of one room differ only by what the clocks have moved
between them. Its sides weigh the bins in which the first recording, and the second, is the louder.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from audiosep.dsp.clock import Clock, on_clock
from audiosep.dsp.gcc import phat
from audiosep.dsp.sinc import ROUGH
from audiosep.dsp.stft import Stft
from audiosep.runtime.arrays import TINY, Complex, Real, energy
from audiosep.runtime.signal import Lazy, Signal

MOST_DRIFT = 300e-6
"""Of two crystals."""

_RATE, _WINDOW_MS = 8000, 256
LOWEST_HZ, _HIGHEST_PART = 80, 0.45
_FINER = 4
"""Correlations are taken on a grid this much finer than the samples."""

_MOMENT = 4
"""Frames that are summed before a drift is tried on them."""

_DIRECT_SECONDS = 0.008
"""So near the strongest path lie the microphones' colour and the direct paths of other talkers."""

_ALIKE = 6
"""Standard deviations by which the echoes of one source agree."""

_GLANCES = 64
"""Seconds from which a recording's level is taken."""


class Mono(NamedTuple):
    """A recording as one channel of about unit power."""

    audio: Signal
    rate: float

    @classmethod
    def of(cls, audio: Signal, rate: float) -> Self:
        second = max(round(rate), 1)
        starts = range(0, audio.shape[1], max(audio.shape[1] // _GLANCES, second))
        level = np.sqrt(
            np.mean([np.square(audio[:, k : k + second], dtype=float).mean() for k in starts])
        )
        # Unequal, so that channels of opposite polarity do not cancel.
        gains = (np.linspace(1, 0.5, len(audio)) / (level or 1)).astype(np.float32)[:, None]

        def fetch(start: int, stop: int) -> Real:
            part = gains * audio[:, start:stop]
            return part.sum(0, keepdims=True) if len(part) > 1 else part

        return cls(Lazy((1, audio.shape[1]), fetch), rate)

    @property
    def seconds(self) -> float:
        return self.audio.shape[1] / self.rate

    def along(self, clock: Clock, start: float, samples: int, rate: float) -> Real:
        """So many `samples` at `rate`, from the common time `start`."""
        return on_clock(self.audio, self.rate, clock.since(start), rate, samples, ROUGH)[:, :][0]


class Peak(NamedTuple):
    delay: float
    """Seconds by which the second recording is later."""
    height: float
    """In standard deviations of the correlation."""


@dataclass(frozen=True)
class Pair:
    """Times are on the `first`'s clock, and a `Clock` gives the `second`'s."""

    first: Mono
    second: Mono

    @cached_property
    def rate(self) -> float:
        return min(_RATE, self.first.rate, self.second.rate)

    @cached_property
    def _size(self) -> int:
        return Stft.lasting(_WINDOW_MS, self.rate).size

    @property
    def hop(self) -> float:
        """Seconds between frames."""
        return self._size / 2 / self.rate

    @cached_property
    def _band(self) -> slice:
        return Stft(self._size, self.rate).band(LOWEST_HZ, _HIGHEST_PART * self.rate)

    @cached_property
    def _hertz(self) -> Real:
        return Stft(self._size, self.rate).frequencies[self._band]

    @cached_property
    def _window(self) -> Real:
        return np.hanning(self._size).astype(np.float32)

    def spectra(self, sound: Mono, clock: Clock, start: float, stop: float) -> Complex:
        """(frame, frequency), of either recording, from `start` to `stop` on the common `clock`."""
        size, count = self._size, max(round((stop - start) / self.hop), 1)
        audio = sound.along(clock, start - self.hop / 2, (count + 1) * size // 2, self.rate)
        windowed = sliding_window_view(audio, size)[:: size // 2] * self._window
        return np.fft.rfft(windowed, norm="ortho")[:, self._band]

    def frames(self, clock: Clock, start: float, stop: float) -> Complex:
        """The print of each frame from `start` to `stop`: (frame, side, frequency)."""
        a = self.spectra(self.first, Clock.line(), start, stop)
        b = self.spectra(self.second, clock, start, stop)
        powers = np.stack([energy(a), energy(b)], 1) + np.float32(1e-15)
        weights = (powers / (powers[:, :1] + powers[:, 1:])) ** 2
        weights /= np.sqrt(powers[:, :1] * powers[:, 1:])
        return (a.conj() * b)[:, None] * weights

    def advanced(self, found: Complex, seconds: float) -> Complex:
        """The print that is `found` once the second recording is read so much further on."""
        return found * np.exp(2j * np.pi * seconds * self._hertz).astype(np.complex64)

    def drift(self, frames: Complex, most: float = MOST_DRIFT) -> float:
        """What the second clock gains in a second, at `most`, beyond the one that gave `frames`.

        A drift turns each frequency's phase at a steady speed, whoever speaks. The answer is the
        one at which the frames' spectra over time have the most power.
        """
        moments = np.add.reduceat(frames, np.arange(0, len(frames), _MOMENT)).transpose(1, 2, 0)
        size = 8 << len(moments[0, 0]).bit_length()
        powers = energy(np.fft.fft(moments.copy(), size, norm="ortho")).sum(0)
        powers /= np.sqrt(powers.mean(1, keepdims=True)) + 1e-12  # A held note is no surer for it.
        turns, rows, best = -self._hertz * _MOMENT * self.hop * size, np.arange(len(powers)), 0.0
        for reach, steps in (most, 1 + 200 * round(most / MOST_DRIFT)), (MOST_DRIFT / 50, 121):
            trials = best + np.linspace(-reach, reach, steps)
            scores = powers[rows, np.rint(trials[:, None] * turns).astype(int) % size].sum(1)
            best = float(np.median(trials[scores == scores.max()]))
        return best

    def peak(self, found: Complex, near: float = 0, within: float = np.inf) -> Peak:
        """The highest of the correlation whose spectrum is `found` (frequency), `near` a delay."""
        size = _FINER * self._size
        spectrum = np.zeros(size // 2 + 1, np.complex64)
        spectrum[self._band] = found
        lags = np.fft.fftshift(np.fft.irfft(spectrum, norm="ortho"))
        unit = 1 / (_FINER * self.rate)
        middle, reach = size // 2 + near / unit, min(within / unit + 1, size)
        low = int(np.clip(middle - reach, 1, size - 2))
        k = low + int(lags[low : int(np.clip(middle + reach, low + 1, size - 1))].argmax())
        before, top, after = lags[k - 1 : k + 2].tolist()
        step = np.clip((after - before) / (2 * max(2 * top - before - after, 1e-20)), -1, 1)
        return Peak(float((k + step - size // 2) * unit), top / (float(lags.std()) + 1e-20))

    def arrival(self, found: Complex) -> Peak:
        """The strongest path in one side of a print, of either polarity."""
        unit = phat(found)
        return max(self.peak(unit), self.peak(-unit), key=lambda peak: peak.height)

    def echoes(self, found: Complex, delay: float) -> Complex:
        """One side of a print by lag, from its arrival at this `delay`, less the direct sound."""
        lags = np.fft.ifft(self.advanced(phat(found), delay))
        return lags * (np.abs(np.fft.fftfreq(len(lags), self.rate / self._size)) > _DIRECT_SECONDS)

    def one_room(self, found: Complex, known: Complex) -> bool:
        """Whether two prints hold the same echoes. Two talkers' share only a direct path."""
        delays = [self.arrival(side).delay for side in found]
        sides = (map(self.echoes, one, delays) for one in (found, known))
        return max(map(likeness, *sides)) > 1


def likeness(first: Complex, second: Complex) -> float:
    """Of two `Pair.echoes`. Over 1, they are those of one source."""
    scale = np.linalg.norm(first) * np.linalg.norm(second) + TINY
    return float(np.vdot(first, second).real / scale * np.sqrt(2 * len(first)) / _ALIKE)


def against(found: Complex, known: Complex) -> Complex:
    """The spectrum of the correlation of two prints, evened so that no few notes rule it."""
    return phat((found * known.conj()).sum(0), 0.5)
