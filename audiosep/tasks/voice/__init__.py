"""A voice's share of each bin, for talkers and singers alike.

The mask network guesses. Models are then fitted to this recording from that guess (`features`), and
a last, tiny network corrects the guess by them. `verdict` judges the result.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from audiosep import weights
from audiosep.algorithms.mask_network import MaskNetwork
from audiosep.algorithms.mlp import Network, sigmoid
from audiosep.dsp.resample import regrid
from audiosep.dsp.smoothing import smoothed, triangle
from audiosep.dsp.stft import Stft
from audiosep.preset.schema.cascade import Voice
from audiosep.run import Run
from audiosep.runtime import threads
from audiosep.runtime.arrays import Complex, Real, energy
from audiosep.tasks.voice.features import Planes, fitted_features, passage_features
from audiosep.tasks.voice.verdict import signs, tally

_NEUTRAL = {"speech": (0.43, 14), "singing": (0.42, 12)}
"""The `voice.threshold` and `voice.sharpness` that leave the logits as they are."""

_SECTION_SECONDS = 12
"""A few components describe a source for about this long."""

_PASSAGE_SECONDS = 4
"""Whether a source rests is judged over so long to either side."""

_SUREST = 10


class Guess(NamedTuple):
    power: Real
    """(row, time), summed over the channels and over each row's bins."""
    features: Planes
    costs: Real


class VoiceFilter:
    """For the `kind` of voice in `settings`, in audio at `rate`."""

    def __init__(self, settings: Voice, rate: float) -> None:
        self.settings, self.network = settings, MaskNetwork(weights.load(settings.kind))
        self.stft = Stft.lasting(self.network.window_ms, rate)
        threshold, sharpness = _NEUTRAL[settings.kind]
        self._steepness = settings.sharpness / sharpness
        self._leniency = sharpness * (threshold - settings.threshold)
        """The logits that the user's `threshold` adds in favour of a voice."""

    def guess(
        self,
        spectra: Complex,
        rng: np.random.Generator,
        further: Callable[[Real], Planes] = lambda _: {},
    ) -> Guess:
        """From `spectra` (channel, bin, time) of `stft`. `further(share)` adds features by row."""
        rows, frame_rate = self.network.rows, self.stft.rate / self.stft.hop
        power = rows.pooled(energy(spectra[:, : rows.bins]).sum(0))
        logits = self.network(spectra)[0].clip(-_SUREST, _SUREST)
        hertz = rows.centres * self.stft.frequencies[1]
        count = section_count(power.shape[1], frame_rate)
        cut = (np.array_split(one, count, axis=1) for one in (power, logits))
        fits = threads.each(
            lambda job: fitted_features(job[0], job[1], hertz, self.settings, job[2]),
            zip(*cut, rng.spawn(count), strict=True),
        )
        features = {"first": logits, "height": np.log1p(hertz / 100, dtype=np.float32)[:, None]}
        for name in fits[0][0]:
            parts = [np.broadcast_to(one[name], one["comb"].shape) for one, _ in fits]
            features[name] = np.hstack(parts, dtype=np.float32)
        features |= passage_features(power, logits, frame_rate) | further(sigmoid(logits))
        return Guess(power, features, np.sum([costs for _, costs in fits], axis=0))

    def share(self, guess: Guess) -> tuple[Real, Real]:
        """The corrected gain (bin, time) of the bins that the network hears, as the user's
        `threshold` shifts and `sharpness` steepens it; and its `tally` without those."""
        logits = guess.features["first"] + self._small("correction")(guess.features)
        gain = sigmoid(self._steepness * (logits + self._leniency))
        gain = gain.repeat(self.network.rows.widths, 0)[: len(self.stft.frequencies)]
        return gain, tally(guess.power, sigmoid(logits))

    def at_window(
        self, window_ms: float, audio: Real, spectra: Complex, gain: Real
    ) -> tuple[Stft, Complex, Real]:
        """The transform, `spectra` and `gain` at the filter's window. The network keeps its own."""
        if (stft := Stft.lasting(window_ms, self.stft.rate)) == self.stft:
            return stft, spectra, gain
        spectra = stft.forward(audio)
        return stft, spectra, regrid(gain, self.stft, stft, spectra.shape[-1])

    def gated(self, stem: Real, audio: Real, sums: Real, strength: float) -> Real:
        """The `stem` (channel, sample), moved towards silence by the chance that a passage has no
        voice, and towards `audio` by the chance that it has nothing else and by any lack of
        `strength`. `sums` is the `tally`."""
        near = smoothed(sums, triangle(round(_PASSAGE_SECONDS * self.stft.rate / self.stft.hop)))
        absent = sigmoid(self.logit("absent", near) - self._leniency)
        alone = sigmoid(self.logit("alone", near))
        removed = np.float32(strength) * (1 - alone)
        own, whole = (
            one[self.stft.early :].repeat(self.stft.hop)[: audio.shape[1]]
            for one in (removed * (1 - absent), 1 - removed)
        )
        return own * stem + whole * audio

    def logit(self, question: str, sums: Real) -> Real:
        """From sums (3, ...) of a `tally`: that the voice was `alone`, or `absent`."""
        return self._small(question)(signs(sums))

    def _small(self, name: str) -> Network:
        stored = weights.load(f"{self.settings.kind}-fit")
        rows = {
            key.split("/")[1]: [*row] for key, row in stored.items() if key.startswith(f"{name}/")
        }
        return Network(rows, [*stored[name]])


def section_count(frames: int, frame_rate: float) -> int:
    """Into how many sections, each with an NMF of its own, so many `frames` are cut."""
    return max(round(frames / frame_rate / _SECTION_SECONDS), 1)


def log_costs(run: Run, name: str, costs: Real) -> None:
    """Put a finished fit in the report."""
    run.log.plan(1)
    on_step = run.log.record(name, len(costs))
    for cost in costs:
        on_step(float(cost))
