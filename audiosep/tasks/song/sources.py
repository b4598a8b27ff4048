"""Cues from what a guess at the voice says about this recording's singer and accompaniment."""

import numpy as np

from audiosep.algorithms import nmf
from audiosep.models.first_factors import random_nmf
from audiosep.preset.schema.cascade import Voice
from audiosep.run import Run
from audiosep.runtime.arrays import TINY, Real
from audiosep.tasks.song.spectrogram import Planes, Spectrogram, log_odds, log_ratio
from audiosep.tasks.song.texture import LINE_MS, PHRASE_MS, SYLLABLE_MS, VERSE_MS

_SECTION_MS = 12_000
"""A few components describe a source for about this long."""

_VOWELS, _VOWEL_STEPS = 12, 4
"""Components of the voice's NMF, and its updates in each round."""


class Sections:
    """An NMF of `components` for each section of `view`. Each fit goes on from the last."""

    def __init__(self, run: Run, view: Spectrogram, components: int) -> None:
        self._log = run.log
        self.count = max(round(view.magnitudes.shape[1] / view.frames(_SECTION_MS)), 1)
        self._models = [random_nmf(one, components, run.rng) for one in self._cut(view.magnitudes)]

    def _cut(self, plane: Real) -> list[Real]:
        return [np.ascontiguousarray(one) for one in np.array_split(plane, self.count, axis=1)]

    def fitted(self, data: Real, weights: Real, iterations: int, name: str = "") -> Real:
        """The models' magnitudes, after a weighted fit to `data`. A `name` puts it in the log."""
        parts = zip(self._models, self._cut(data), self._cut(weights), strict=True)
        for k, (model, part, seen) in enumerate(parts):
            if name:
                on_step = self._log.record(f"{name} {k + 1}/{self.count}", iterations)
                nmf.fit(part, [model], beta=1, iterations=iterations, weights=seen, on_step=on_step)
            else:
                for _ in range(iterations):
                    nmf.sweep(part, [model], 1, seen)
        return np.concatenate([model.power() for model in self._models], axis=1)


class Sources:
    """Models of both sources in `view`, which learn from each of `rounds` guesses."""

    def __init__(self, run: Run, view: Spectrogram, settings: Voice, rounds: int) -> None:
        self._view, self._iterations = view, -(-2 * settings.iterations // rounds)
        self._rest = Sections(run, view, settings.components)
        self._voice = Sections(run, view, _VOWELS)
        run.log.plan(rounds * self._rest.count)

    def background(self, share: Real, comb: Real) -> Real:
        """Magnitudes of the accompaniment: an NMF that is not shown the voice or its partials.

        Virtanen, Mesaros and Ryynanen, "Combining pitch-based inference and non-negative
        spectrogram factorization in separating vocals from polyphonic music".
        """
        hidden = 1.5 * comb * np.minimum(3 * share, 1)
        shown = np.maximum((1 - share) ** 2 * (1 - hidden), 0.01)
        return self._rest.fitted(self._view.magnitudes, shown, self._iterations, "background")

    def voice(self, share: Real) -> Real:
        """Magnitudes of the voice: what a few spectra can say of its `share`."""
        data = share * self._view.magnitudes + 1e-4
        return self._voice.fitted(data, np.ones_like(data), _VOWEL_STEPS)


def surroundings(view: Spectrogram, share: Real) -> Planes:
    """The voice's `share` near each bin and in each frame, and what is heard in its pauses."""
    heard = view.magnitudes
    voice = share * heard
    sung, total, level = (voice**2).sum(0), (heard**2).sum(0), voice.sum(0)
    singing = view.mean(sung, total, SYLLABLE_MS / 3)
    singing /= view.lasting(singing, VERSE_MS) + TINY
    resting = np.exp(-3 * np.minimum(singing, 5))
    in_pauses = view.mean(heard * resting, resting, LINE_MS)
    now = view.lasting(level, SYLLABLE_MS / 2)
    return {
        "near": log_odds(view.blur(share, 1, 2)),
        "phrase": log_odds(view.mean(voice, heard, PHRASE_MS)),
        "register": log_odds(view.mean(voice, heard, VERSE_MS)),
        "in_syllable": np.log(view.mean(sung, total, SYLLABLE_MS) + 1e-3),
        "in_phrase": np.log(view.mean(sung, total, PHRASE_MS) + 1e-3),
        "level": np.log(now / (view.lasting(level, VERSE_MS) + TINY) + 0.02),
        "over_pauses": log_ratio(heard, in_pauses),
        "with_voice": log_ratio(view.mean(heard * singing, singing, LINE_MS), in_pauses),
    }
