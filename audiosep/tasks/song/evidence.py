"""All the cues for a singer, in the order in which they can be had."""

import numpy as np

from audiosep.algorithms.mlp import sigmoid
from audiosep.preset.schema.cascade import Voice
from audiosep.run import Run
from audiosep.runtime.arrays import Real
from audiosep.tasks.song.lead import Lead, kindred
from audiosep.tasks.song.repetition import novelty
from audiosep.tasks.song.sources import Sources, surroundings
from audiosep.tasks.song.spectrogram import Planes, Spectrogram, log_odds, log_ratio
from audiosep.tasks.song.stereo import Image
from audiosep.tasks.song.texture import PHRASE_MS, SYLLABLE_MS, exact_frequencies, outline, texture

ROUNDS = 3
"""Times that a guess is improved."""

_PITCHED_RATE = 8000
"""Above half this, a voice is mostly consonants, and its partials run together."""

_SUREST = 6
"""Logits beyond which an earlier guess counts no more."""


class Evidence:
    """The bins of `whole` are those of `view`, where a voice has a pitch, and then the treble."""

    def __init__(self, run: Run, whole: Spectrogram, settings: Voice) -> None:
        self.view = view = Spectrogram.below(whole.spectra, whole.stft, _PITCHED_RATE)
        self._settings, self._round, bins = settings, 0, len(view.magnitudes)
        self._image = Image(view.spectra) if len(view.spectra) > 1 else None
        self._exact, self._sources = exact_frequencies(view), Sources(run, view, settings, ROUNDS)
        kind, shape = texture(view, self._image), outline(whole)

        # Frames are alike if they are so where the voice is least likely to be.
        trust = np.full_like(whole.magnitudes, 0.3)
        trust[:bins] = 1 - 0.9 * kind["wavering_near"] * (1 - kind["deep"])
        unlike = novelty(run, whole, trust)
        shape["unlike"] = 1 - np.exp(-shape["loud"].clip(0)) if unlike is None else unlike
        shape["novel"] = log_odds(whole.blur(shape["unlike"], 1, 1.5))
        self.fixed = kind | {name: plane[:bins] for name, plane in shape.items()}
        """The cues for a first guess."""
        self._treble = {name: plane[bins:] for name, plane in shape.items()}
        self._heard = whole.magnitudes[bins:]

    def given(self, odds: Real) -> Planes:
        """The cues for a better guess than the one with these log `odds`."""
        view, heard, share = self.view, self.view.magnitudes, sigmoid(odds)
        lead = Lead(view, self._exact, share, self._settings)
        background = self._sources.background(share, lead.comb)
        self._round += 1
        own = {
            "round": np.full(1, self._round, np.float32),
            "before": odds.clip(-_SUREST, _SUREST),
            "over_background": log_ratio(heard, background),
            "models": log_ratio(self._sources.voice(share), background),
            "kindred": log_odds(kindred(view, share * heard, self._settings)),
            "place": self._image.favours(share, heard) if self._image else np.zeros(1, np.float32),
        }
        return self.fixed | own | surroundings(view, share) | lead.cues(self.fixed, background)

    def treble(self, share: Real) -> Planes:
        """The cues for the bins above the view's, in which the voice has this `share`."""
        view, heard, top = self.view, self._heard, len(share) // 2
        voice, total = (one[top:].sum(0) for one in (share * view.magnitudes, view.magnitudes))
        level, novel = heard.sum(0), (heard * self._treble["unlike"]).sum(0)
        return self._treble | {
            "below": log_odds(voice / total),
            "below_in_syllable": log_odds(view.mean(voice, total, SYLLABLE_MS)),
            "below_in_phrase": log_odds(view.mean(voice, total, PHRASE_MS)),
            "hiss": log_ratio(heard.sum(0) / max(len(heard), 1), total / (len(share) - top)),
            "novel_now": log_odds(view.mean(novel, level, SYLLABLE_MS / 8)),
            "novel_in_phrase": log_odds(view.mean(novel, level, PHRASE_MS)),
        }
