"""Separate only what lies under about 8 kHz, and share out the little that lies above."""

import numpy as np

from audiosep.dsp.stft import SINE, Stft
from audiosep.runtime import threads
from audiosep.runtime.arrays import Real, shares

_RATE = 16_000

_FRAME = 256
"""Samples of the low band in each of the frames through which the rate is changed."""

_STEP_SECONDS = 0.008


class LowBand:
    """`audio` (channel, sample), at the whole fraction of its `rate` that is nearest 16 kHz."""

    def __init__(self, audio: Real, rate: float) -> None:
        self._whole, self._factor = audio, max(round(rate / _RATE), 1)
        self.audio, self.rate = audio, rate / self._factor
        if self._factor > 1:
            self._fast, self._slow = (
                Stft(_FRAME * self._factor, rate, SINE),
                Stft(_FRAME, self.rate, SINE),
            )
            samples = -(-audio.shape[1] // self._factor)
            self.audio = _resampled(audio, self._fast, self._slow, samples)

    def restore(self, stems: Real) -> Real:
        """`stems` (source, channel, sample) of the low band, at the full rate and with the rest."""
        if self._factor == 1:
            return stems
        samples, step = self._whole.shape[1], max(round(_STEP_SECONDS * self.rate), 1)
        full = _resampled(stems, self._slow, self._fast, samples)
        high = self._whole - full.sum(0)
        # The high band goes to whoever has the most treble at that moment.
        treble = np.diff(np.pad(stems[:, :2], [(0, 0), (0, 0), (2, 2)]), 4) ** 2
        starts = np.arange(0, treble.shape[2], step)
        levels = shares(np.add.reduceat(treble.sum(1), starts, axis=1))

        def share_out(j: int) -> None:
            centres = (starts + step / 2) * self._factor
            gain = np.interp(np.arange(samples), centres, levels[j]).astype(np.float32)
            for channel, rest in zip(full[j], high, strict=True):
                channel += gain * rest

        threads.each(share_out, range(len(full)))
        return full


def _resampled(audio: Real, source: Stft, target: Stft, samples: int) -> Real:
    """`audio` (..., sample), through the bins that both have. Their frames last equally long."""
    out = np.empty((*audio.shape[:-1], samples), np.float32)
    scale = np.float32(target.size / source.size) ** 0.5

    def one(index: tuple[int, ...]) -> None:
        spectra = source.forward(audio[index] * scale, _FRAME // 2)
        target.inverse(spectra, samples, out=out[index])

    threads.each(one, np.ndindex(audio.shape[:-1]))
    return out
