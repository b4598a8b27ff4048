"""What kind of sound a room holds: noise in the pauses or none, and notes or talk."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from audiosep.decision import Decision
from audiosep.dsp.smoothing import blur, box, smoothed
from audiosep.dsp.stft import Stft
from audiosep.runtime.arrays import TINY, Complex, Real, energy, spread

_HELD, _HELD_SPREAD = 0.3, 0.025
"""Partials of talk correlate by about 0.15 over 200 ms, and those of music by 0.4 to 0.7.
Over the spread, the odds change by a factor of e."""

_WINDOW_MS, _PAUSE_FRAMES = 64, 32
_STEADY_DB, _STEADY_SPREAD_DB = 2.5, 0.25
"""In half a second, a band of noise wavers less than this, and any speech more."""

_FAINTEST_DB = -30

_SAMPLE_SECONDS = 4
_LOUDER = 2
"""Wavering segments with this many times the power of a known pause hold more than its noise."""


class Texture(NamedTuple):
    noise: Decision[str]
    """Whether its quietest segments hold a noise to speak of."""
    pauses: Real
    """Those segments, in seconds."""
    steady: bool = False
    """Whether they waver less than any speech does."""
    borrowed: Real | None = None
    """The noise (channel, sample) as it was heard elsewhere, if there is no pause here."""

    def sample(self, audio: Real, rate: float) -> Real:
        """A few seconds of the pauses in `audio` (channel, sample), end to end."""
        step = Stft.lasting(_WINDOW_MS, rate).hop
        middles = np.round(self.pauses * rate / step).astype(int)
        steps = np.unique(middles[:, None] + np.arange(-4, 4))
        samples = (step * steps[:, None] + np.arange(step)).ravel()
        return audio.take(np.resize(samples, int(_SAMPLE_SECONDS * rate)), 1, mode="clip")

    def knowing(self, pause: Real, audio: Real, rate: float) -> "Texture":
        """With the noise of a `pause` from elsewhere, if the talk in `audio` never pauses."""
        louder = self.sample(audio, rate).var() > _LOUDER * pause.var()
        return self._replace(borrowed=pause) if louder and not self.steady else self

    def alone(self, spectra: Complex, stft: Stft) -> Complex:
        """The frames of `spectra` (channel, frequency, time) that hold only the noise."""
        channels, bins, frames = spectra.shape
        if self.borrowed is not None:
            return stft.forward(self.borrowed[spread(len(self.borrowed), channels)], bins)
        centres = (self.pauses * stft.rate / stft.hop + stft.early).round().astype(int)
        return spectra[..., np.unique(centres.clip(0, frames - 1))]

    def mask(self, spectra: Complex, stft: Stft) -> Real:
        """The share of each bin (frequency, time) that the mean power in the pauses explains."""
        power = energy(spectra).mean(0) + np.float32(1e-9)
        noise = 2 * (energy(self.alone(spectra, stft)).mean((0, 2))[:, None] + np.float32(1e-9))
        local = blur(power, 1)
        return noise**2 / (noise**2 + local**2)

    def beside(self, masks: Real, spectra: Complex, stft: Stft) -> Real:
        """The `masks` (source, frequency, time) of what the noise leaves, and last its own."""
        own = self.mask(spectra, stft)
        return np.concatenate([masks * (1 - own), own[None]])


def find_texture(audio: Real, rate: float) -> Texture:
    """Survey one channel, `audio` (sample,)."""
    stft = Stft.lasting(_WINDOW_MS, rate)
    if _too_little(audio, stft):
        return Texture(_noise(-np.inf), np.zeros(1))
    power = energy(stft.forward(audio)) + np.float32(1e-9)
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
    return Texture(_noise(float(min(margins))), pauses, bool(margins[0] > 0))


def _too_little(audio: Real, stft: Stft) -> bool:
    frames = -(-len(audio) // stft.hop) + stft.framing.overlap - 1
    return frames < 2 * _PAUSE_FRAMES or len(stft.frequencies) < 32


def _noise(logits: float) -> Decision[str]:
    evidence = {"quiet": 0.0, "noisy": logits}
    return Decision.weighing("noisy or quiet", evidence, "the level and steadiness of the pauses")


def held_notes(audio: Real, rate: float) -> float:
    """The logits that one channel is music, by how long its partials last."""
    if _too_little(audio, Stft.lasting(_WINDOW_MS, rate)):
        return -np.inf
    stft = Stft.lasting(2 * _WINDOW_MS, rate)
    level = energy(stft.forward(audio)[stft.band(60, 4000)]).T ** 0.25
    if level.shape[1] <= 17:
        return -np.inf
    partials = (level - smoothed(level, box(8)))[:, 8:-8]
    lasting = np.sum(partials[6:] * partials[:-6]) / (np.sum(partials**2) + TINY)
    return float((lasting - _HELD) / _HELD_SPREAD)


def _means(rows: Real) -> Real:
    """Of each stretch of a pause's length along each row."""
    return sliding_window_view(rows, _PAUSE_FRAMES, axis=1).mean(2)
