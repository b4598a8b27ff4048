"""What kind of sound a room holds: notes or talk, and whether there is noise in the pauses."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from audiosep.decision import Decision
from audiosep.dsp.smoothing import blur, box, smoothed
from audiosep.dsp.stft import Stft
from audiosep.runtime.arrays import TINY, Complex, Real, energy

_HELD, _HELD_SPREAD = 0.3, 0.025
"""Partials of talk correlate by about 0.15 over 200 ms, and those of music by 0.4 to 0.7.
Over the spread, the odds change by a factor of e."""

_PAUSE_FRAMES = 32
_STEADY_DB, _STEADY_SPREAD_DB = 2.5, 0.25
"""In half a second, a band of noise wavers less than this, and any speech more."""

_FAINTEST_DB = -30


class Texture(NamedTuple):
    notes: float
    """The logits that it is music, by how long its partials last."""
    noise: Decision[str]
    """Whether its quietest segments hold a noise to speak of."""
    pauses: Real
    """Those segments, in seconds."""

    def in_pauses(self, stft: Stft, frames: int) -> NDArray[np.bool_]:
        """The frames of another transform that are centred on a pause."""
        centres = (self.pauses * stft.rate / stft.hop + stft.early).round().astype(int)
        return np.bincount(centres.clip(0, frames - 1), minlength=frames) > 0

    def mask(self, spectra: Complex, stft: Stft) -> Real:
        """The share of each bin (frequency, time) that the mean power in the pauses explains."""
        power = energy(spectra).mean(0) + np.float32(1e-9)
        noise = 2 * power[:, self.in_pauses(stft, spectra.shape[2])].mean(1, keepdims=True)
        local = blur(power, 1)
        return noise**2 / (noise**2 + local**2)

    def beside(self, masks: Real, spectra: Complex, stft: Stft) -> Real:
        """The `masks` (source, frequency, time) of what the noise leaves, and last its own."""
        own = self.mask(spectra, stft)
        return np.concatenate([masks * (1 - own), own[None]])


def find_texture(audio: Real, rate: float) -> Texture:
    """Survey one channel, `audio` (sample,)."""
    stft = Stft.lasting(64, rate)
    power = energy(stft.forward(audio)) + np.float32(1e-9)
    if power.shape[1] < 2 * _PAUSE_FRAMES or len(power) < 32:
        return Texture(-np.inf, _noise(-np.inf), np.zeros(1))
    inner = power[:, 4:-4]
    edges = np.unique(np.geomspace(len(power) / 80 + 1, len(power) - 1, 13).astype(int))[:-1]
    bands = 10 * np.log10(np.add.reduceat(inner, edges), dtype=float)
    wavering = np.sqrt(np.maximum(_means(bands**2) - _means(bands) ** 2, 0)).mean(0)
    levels = _means(inner.mean(0, keepdims=True, dtype=float))[0] / inner.mean()
    quiet = np.flatnonzero(levels <= np.quantile(levels, 0.1))
    pause = quiet[wavering[quiet].argmin()]
    margins = (
        (_STEADY_DB - wavering[pause]) / _STEADY_SPREAD_DB,
        10 * np.log10(levels[pause]) - _FAINTEST_DB,
    )
    middles = np.flatnonzero(levels <= 1.3 * levels[pause]) + _PAUSE_FRAMES / 2 + 3
    pauses = np.unique(middles[:, None] + np.arange(-8, 9)) * stft.hop / rate
    return Texture(_held(audio, rate), _noise(float(min(margins))), pauses)


def _noise(logits: float) -> Decision[str]:
    evidence = {"quiet": 0.0, "noisy": logits}
    return Decision.weighing("noisy or quiet", evidence, "the level and steadiness of the pauses")


def _held(audio: Real, rate: float) -> float:
    stft = Stft.lasting(128, rate)
    level = energy(stft.forward(audio)[stft.band(60, 4000)]).T ** 0.25
    if level.shape[1] <= 17:
        return -np.inf
    partials = (level - smoothed(level, box(8)))[:, 8:-8]
    lasting = np.sum(partials[6:] * partials[:-6]) / (np.sum(partials**2) + TINY)
    return float((lasting - _HELD) / _HELD_SPREAD)


def _means(rows: Real) -> Real:
    """Of each stretch of a pause's length along each row."""
    return sliding_window_view(rows, _PAUSE_FRAMES, axis=1).mean(2)
