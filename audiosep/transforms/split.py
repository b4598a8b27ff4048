"""Separate only what lies under about 8 kHz, and share out the little that lies above."""

import numpy as np

from audiosep.runtime import threads
from audiosep.runtime.arrays import Real, shares

_RATE = 16_000

_FAST_SIZES = np.sort([odd << shift for odd in (16, 18, 20, 24, 25, 27, 30) for shift in range(32)])
_STEP_SECONDS = 0.008


class LowBand:
    """`audio` (channel, sample), at the whole fraction of its `rate` that is nearest 16 kHz."""

    def __init__(self, audio: Real, rate: float) -> None:
        self._whole, self._factor = audio, max(round(rate / _RATE), 1)
        self.audio, self.rate = audio, rate / self._factor
        if self._factor > 1:
            samples = -(-audio.shape[1] // self._factor)
            self._size = int(_FAST_SIZES[np.searchsorted(_FAST_SIZES, samples + 256)])
            self.audio = _resampled(audio, self._size * self._factor, self._size, samples)

    def restore(self, stems: Real) -> Real:
        """`stems` (source, channel, sample) of the low band, at the full rate and with the rest."""
        if self._factor == 1:
            return stems
        samples, step = self._whole.shape[1], max(round(_STEP_SECONDS * self.rate), 1)
        full = _resampled(stems, self._size, self._size * self._factor, samples)
        high = self._whole - full.sum(0)
        # The high band goes to whoever has the most treble at that moment.
        treble = np.diff(np.pad(stems[:, :2], [(0, 0), (0, 0), (2, 2)]), 4) ** 2
        starts = np.arange(0, treble.shape[2], step)
        levels = shares(np.add.reduceat(treble.sum(1), starts, axis=1))

        def share_out(j: int) -> None:
            gain = np.interp(np.arange(samples), (starts + step / 2) * self._factor, levels[j])
            full[j] += gain.astype(np.float32) * high

        threads.each(share_out, range(len(full)))
        return full


def _resampled(audio: Real, size: int, other: int, samples: int) -> Real:
    out = np.empty((*audio.shape[:-1], samples), np.float32)

    def one(index: tuple[int, ...]) -> None:
        spectrum = np.fft.rfft(audio[index], size, norm="forward")
        out[index] = np.fft.irfft(spectrum, other, norm="forward")[:samples]

    threads.each(one, np.ndindex(audio.shape[:-1]))
    return out
