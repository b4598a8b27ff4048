"""Cues from the melody that a guess at the voice holds, and from any other pitches beside it."""

from functools import lru_cache

import numpy as np

from audiosep.algorithms.melody import track
from audiosep.dsp.stft import Stft
from audiosep.models.patterns import combs, pitches
from audiosep.preset.schema.cascade import Voice
from audiosep.runtime.arrays import TINY, Real
from audiosep.tasks.song.spectrogram import Planes, Spectrogram, log_odds
from audiosep.tasks.song.texture import PHRASE_MS, SYLLABLE_MS

_DRIFT = 0.008
"""How far a sung partial moves within a frame, as a share of its frequency."""

_IN_TUNE = 0.03
"""A sound further than this share from a partial's frequency is not that partial."""

_LEAP = 0.95
"""Semitones in one frame that no voice glides."""

_FORMANT_HZ = 50
_PER_SEMITONE = 3


class Lead:
    """The melody in the bins' `share` of `view`. The sound in them is at `exact` hertz."""

    def __init__(self, view: Spectrogram, exact: Real, share: Real, settings: Voice) -> None:
        self._view, self._exact, self._voice = view, exact, share * view.magnitudes
        limits = settings.low_hz, settings.high_hz, settings.inertia
        melody = track(self._voice * np.sqrt(share), view.stft.frequencies, *limits)
        self._salience, self._pitch = (
            one.astype(np.float32) for one in (melody.salience, melody.pitch)
        )
        self._number = np.maximum(np.round(view.hertz / self._pitch), 1)

        # The track moves in steps. Least squares on its partials' exact frequencies is finer.
        partial = self._number * self._pitch
        votes = self._teeth() * self._voice * share * (np.abs(exact - partial) < _IN_TUNE * partial)
        error = (votes * (exact - partial)).sum(0) / ((votes * self._number).sum(0) + 1e-6)
        self._pitch += error
        self.comb = self._teeth()
        """One at the melody's partials."""

    def _teeth(self) -> Real:
        partial, stft = self._number * self._pitch, self._view.stft
        variance = (stft.rate / stft.size) ** 2 + (_DRIFT * partial) ** 2
        return np.exp(-np.minimum((self._view.hertz - partial) ** 2 / (2 * variance), 20))

    def cues(self, kind: Planes, background: Real) -> Planes:
        """Of bins, and of the melody as a whole: the `kind` of its bins, and how clear it is."""
        view, comb, number, voice = self._view, self.comb, self._number, self._voice
        heard = comb * view.magnitudes
        level, sure = heard.sum(0), heard * voice
        weight = sure.sum(0)
        mistuned = np.log1p(np.abs(self._exact - number * self._pitch) / np.sqrt(number))
        semitones = np.abs(np.gradient(12 * np.log2(self._pitch)))
        clear = (comb * np.maximum(view.magnitudes - background, 0)).sum(0)
        instant = SYLLABLE_MS / 5
        return {
            "comb": comb,
            "partial": np.log(view.hertz / self._pitch + 0.1),
            "mistuned": mistuned,
            "timbre": np.log(self._expected() / view.magnitudes + 0.05),
            "salience": view.lasting(self._salience, PHRASE_MS / 2),
            "leaps": view.lasting((semitones > _LEAP).astype(np.float32), PHRASE_MS / 2),
            "glides": np.sqrt(
                view.mean(weight * semitones * (semitones < _LEAP), weight, PHRASE_MS / 4)
            ),
            "swell": np.gradient(np.log(view.lasting(level, instant / 2) + 1e-3)).clip(-0.5, 0.5),
            "lead_clear": log_odds(view.mean(clear, level, instant)),
            "lead_struck": view.mean((heard * kind["struck"]).sum(0), level, instant),
            "lead_mistuned": view.mean((sure * mistuned).sum(0), weight, SYLLABLE_MS),
            "lead_novel": log_odds(
                view.mean((sure * kind["unlike"]).sum(0), weight, PHRASE_MS / 2)
            ),
        }

    def _expected(self) -> Real:
        """Magnitudes of the melody at each frame's level, in the timbre of its loudest passages."""
        view, partials = self._view, self.comb * self._voice
        level = partials.sum(0) / (self.comb.sum(0) + 1e-6)
        fitted, squares = (partials @ level)[:, None], (self.comb**2 @ level**2)[:, None]
        timbre = view.broad(fitted, _FORMANT_HZ) / (view.broad(squares, _FORMANT_HZ) + TINY)
        return self.comb * timbre * level


def kindred(view: Spectrogram, voice: Real, settings: Voice) -> Real:
    """For each bin, the `voice`'s share of all the strong pitches that have a partial there.

    It follows no track, so it serves harmonies as well as the lead.
    """
    templates = _templates(view.stft, settings.low_hz, settings.high_hz)
    sung, heard = templates.T @ voice, templates.T @ view.magnitudes + TINY
    strength = heard / (templates.sum(0)[:, None] + TINY)
    strength = np.maximum(strength / strength.max(0), 1e-2) ** 4
    return (templates @ (strength * sung / heard)) / (templates @ strength + TINY)


@lru_cache(1)
def _templates(stft: Stft, low: float, high: float) -> Real:
    """Combs (frequency, pitch), in which the low partials count for more."""
    teeth = combs(stft.frequencies, pitches(low, high, _PER_SEMITONE), 0.8, 0.75 * _DRIFT)
    return (teeth / np.sqrt(1 + stft.frequencies[:, None] / 500)).astype(np.float32)
