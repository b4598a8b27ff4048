"""A mask for the main voice, sung or spoken, in which a guide can have a vote.

No one cue finds a voice, so several vote: harmonics on a tracked pitch that an NMF of everything
else cannot explain, the frequencies where that happens most, and wavering.
"""

from typing import NamedTuple

import numpy as np

from audiosep.algorithms import nmf
from audiosep.algorithms.hpss import harmonic
from audiosep.algorithms.melody import Melody, track
from audiosep.models.first_factors import random_nmf
from audiosep.models.patterns import combs
from audiosep.preset.schema.cascade import Voice
from audiosep.run import Run
from audiosep.runtime.arrays import Real
from audiosep.tasks.song.spectrogram import Spectrogram, vote
from audiosep.tasks.voice import section_count


class LeadPartials(NamedTuple):
    melody: Melody
    comb: Real
    """One at the melody's partials."""
    unexplained: Real
    """The share of each bin that lies on them, and above the background."""
    register: Real
    """Its mean over time: (frequency, 1)."""


class Cues:
    """The evidence for a voice in `view` that does not depend on its pitch."""

    def __init__(self, run: Run, view: Spectrogram, settings: Voice) -> None:
        self.run, self.view, self.settings = run, view, settings
        audio, rate = view.audio, view.stft.rate
        self.in_range = view.above(1.15 * settings.low_hz, 8)
        wavering = audio - harmonic(audio, rate, 400, 1500, 30)
        if settings.kind == "speech":  # Noise holds no notes, but is seldom loud for long.
            floor = np.quantile(view.blur(view.magnitudes, 1, 1), 0.3, axis=1, keepdims=True)
            enhanced = np.maximum(1 - floor / view.magnitudes, 0)
        else:  # Tachibana, Ono and Sagayama's two stages: held notes are gone; now drop strikes.
            enhanced = view.share_of(harmonic(wavering, rate, 32, 100, 500))
            wavering = audio - harmonic(audio, rate, 750, 2500, 20)
        self.enhanced, self.wavering = enhanced * self.in_range, view.share_of(wavering)

    def partials(self, expected: Real | None = None) -> LeadPartials:
        """The evidence that depends on the pitch. A rough `expected` share guides it."""
        view, settings = self.view, self.settings
        magnitudes, hertz = view.magnitudes, view.stft.frequencies
        likely = (
            self.enhanced if expected is None else self.enhanced * self.wavering * (expected + 0.1)
        )
        melody = track(
            magnitudes * likely, hertz, settings.low_hz, settings.high_hz, settings.inertia
        )

        comb = combs(hertz, melody.pitch, width=1, drift=0.008)
        hidden = comb if expected is None else comb * np.minimum(2 * expected, 1).astype(np.float32)
        background = self._background(np.maximum(1 - 1.5 * hidden, 0.01))
        excess = (np.maximum(magnitudes - background, 0) * np.minimum(2 * comb, 1)) ** 2
        excess = excess / (excess + background**2 + 1e-20)
        register = np.average(excess, axis=1, weights=magnitudes, keepdims=True)
        return LeadPartials(melody, comb, view.blur(excess, 2, 2), register)

    def _background(self, shown: Real) -> Real:
        """The magnitudes of an NMF for each section, which sees each bin as it is `shown`."""
        run, settings, stft, found = self.run, self.settings, self.view.stft, []
        count, steps = section_count(shown.shape[1], stft.rate / stft.hop), settings.iterations
        run.log.plan(count - 1)
        cut = (np.array_split(one, count, axis=1) for one in (self.view.magnitudes, shown))
        for k, planes in enumerate(zip(*cut, strict=True)):
            part, seen = map(np.ascontiguousarray, planes)
            model = random_nmf(part, settings.components, run.rng)
            on_step = run.log.record(f"background {k + 1}/{count}", steps)
            nmf.fit(part, [model], beta=1, iterations=steps, weights=seen, on_step=on_step)
            found.append(model.power())
        return np.hstack(found)

    def mask(self, expected: Real | None = None, weight: float = 0) -> Real:
        """The voice's share of each bin. A rough `expected` share guides it, and has a vote."""
        settings, speech = self.settings, self.settings.kind == "speech"
        melody, comb, unexplained, register = self.partials(expected)
        cues = [(1, unexplained), (1, register), (0.5, comb)]
        cues.append((0.5 if speech and expected is None else 1, self.wavering))
        if speech:
            cues.append((0.5, np.minimum(melody.salience / 2, 1)))
        if expected is not None:
            cues.append((weight, expected))
        return vote(cues, settings.threshold, settings.sharpness) * self.in_range
