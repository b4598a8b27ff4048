"""Signs that a cell of a spectrogram belongs to the talker. `weights.py` says how they combine.

Every cue broadcasts to (row, time). Most are natural logarithms of a ratio of powers, and none
depends on the recording's level. Those named `row_` hold for all of the time, `frame_` for all
frequencies, and `all_` for both.
"""

import numpy as np

from audiosep.algorithms.mlp import sigmoid
from audiosep.dsp.smoothing import blur, extreme, opened
from audiosep.runtime.arrays import Real
from audiosep.tasks.speech.context import Bands, Lookalikes, around, past
from audiosep.tasks.speech.floor import least_power
from audiosep.tasks.speech.powers import Model
from audiosep.tasks.speech.rows import Rows

Named = dict[str, Real | float]

_VOWEL_HZ, _VOICE_HZ, _HISS_HZ = (80, 1250), (80, 4000), (4000, 7000)
"""Where most of a vowel lies, most of all speech, and what is left of consonants."""

_LOWEST_HZ, _HIGHEST_HZ = 30, 7000
"""Rows beyond these are treated like the last within, so that every rate is treated alike."""

_SYLLABLE, _NOTE, _NOISE = 0.1, 0.16, 0.6
"""Seconds to either side: of a syllable or an echo, of a held note, and of a noise's level."""

_PAUSES, _PAUSE_SECONDS = 0.1, 0.15
"""This share of the time counts as pauses: the stretches of this length with the least voice."""

_LOUDEST = 100
"""What is further above the floor than this in a pause is taken for a consonant."""

_SURE = 6
"""Logits beyond this say no more about a cell's neighbours."""

_PRIOR = np.float32(0.02)
"""The weight of a wider mean in a local one, for where the voice leaves no noise in view."""

_SMALL = np.float32(1e-12)


class Cues:
    """Of one `power` (row, time), and the `model` that was fitted to it."""

    def __init__(self, power: Real, rows: Rows, model: Model) -> None:
        self._power, self._model, self._frame_rate = power, model, rows.frame_rate
        self._bands, self._log_power = Bands(rows.hertz), np.log(power)
        self._vowels, self._voice, self._hiss = (
            _averaging(rows.hertz, *span) for span in (_VOWEL_HZ, _VOICE_HZ, _HISS_HZ)
        )
        self._alike = Lookalikes(power[rows.hertz < _VOICE_HZ[1]], rows.frame_rate)
        self._log_blurred = np.log(blur(power, 1, 0))
        self._teeth = model.comb - self._bands.spread(self._bands.pooled(model.comb))
        self.first = self._places(rows.hertz) | self._levels()
        """Those that need no earlier guess."""

    def _places(self, hertz: Real) -> Named:
        melody, column = self._model.melody, hertz[:, None].clip(_LOWEST_HZ, _HIGHEST_HZ)
        pitch = np.log(melody.pitch)
        usual = np.average(pitch, weights=melody.salience**2 + _SMALL)
        cues = {
            "row_height": np.log(column),
            "row_kilohertz": column / 1000,
            "row_under_pitch": (np.log(column) - usual).clip(-1.5, 0.5),
            "frame_salience": melody.salience,
            "frame_off_pitch": np.abs(pitch - usual),
            "frame_likeness": self._alike.likeness,
        }
        return {name: one.astype(np.float32) for name, one in cues.items()}

    def _levels(self) -> Named:
        """How the cell compares with the floor, the model's parts, its past and the pauses."""
        power, model, rate = self._power, self._model, self._frame_rate
        pooled, spread = self._bands.pooled, self._bands.spread
        voiced, rest, log_floor = model.voiced, model.rest, _log(model.floor)
        vowels, log_rest = self._vowels @ voiced + _SMALL, _log(rest)
        level, pauses = np.log(vowels.mean()), _pauses(vowels[0], rate)
        heard = blur((np.minimum(power, _LOUDEST * model.floor) @ pauses)[:, None], 0)
        goes_on = np.minimum(model.activations @ pauses / model.activations.mean(1), 2)

        risen = self._log_power - log_floor
        band_risen, band_voiced, band_rest = pooled(risen), pooled(voiced), pooled(rest)
        swings = band_risen - _row(band_risen)
        activity = np.maximum(np.log(vowels) - level, -_SURE)
        activity -= activity.mean()
        return {
            "comb": model.comb,
            "risen": risen,
            "band_risen": spread(band_risen),
            "frame_risen": self._voice @ risen,
            "over_rest": self._log_power - log_rest,
            "voiced": np.maximum(np.log(voiced) - log_rest, -2 * _SURE),
            "band_voiced": spread(_ratio(band_voiced, band_rest)),
            "passing": log_rest - log_floor,
            "goes_on": self._by_component(goes_on),
            "held": _log(opened(blur(power, 1), round(_NOTE * rate))) - log_floor,
            "least": np.maximum(_log(least_power(power, rate)) - log_floor, -_SURE),
            "in_pauses": np.maximum(_log(heard) - log_floor, -_SURE),
            "tail": _log(past(power, _SYLLABLE * rate)) - self._log_blurred,
            "frame_near_vowel": _ratio(around(vowels, _SYLLABLE * rate), vowels.mean()),
            "row_level": spread(_ratio(pooled(_row(power)), vowels.mean())),
            "row_over_pauses": _ratio(blur(_row(power), 0), heard),
            "row_voiced": spread(_ratio(_row(band_voiced), _row(band_rest))),
            "row_swing": spread(np.sqrt(_row(swings**2))),
            "row_in_step": blur(self._log_power @ activity.T, 0) / (np.sum(activity**2) + 1),
            "all_over_pauses": _ratio(vowels.mean(), self._vowels @ heard),
            "all_voiced": _ratio(vowels.mean(), self._vowels @ _row(rest)),
        }

    def after(self, odds: Real) -> Named:
        """The `first`, and those that follow from a guess at each cell's log `odds` of speech."""
        power, rate = self._power, self._frame_rate
        pooled, spread = self._bands.pooled, self._bands.spread
        gain, odds = sigmoid(odds), odds.clip(-_SURE, _SURE)
        loss = 1 - gain
        bare = np.square(loss) + np.float32(1e-4)
        speech, removed = np.square(gain) * power, bare * power
        noise = around(removed, _NOISE * rate) + _PRIOR * _row(removed)
        noise /= around(bare, _NOISE * rate) + _PRIOR * _row(bare)
        log_noise, talk, lost = np.log(noise), self._voice @ speech, loss * power
        over_noise, band_speech = self._log_power - log_noise, pooled(speech)
        fit = spread(around(pooled(self._teeth * over_noise), _SYLLABLE / 4 * rate))

        some = self._alike.examples
        expected = removed[:, some] + gain[:, some] * loss[:, some] * noise[:, some]
        spectra, activations = self._model.spectra, self._model.activations
        spoken = (spectra.T @ gain * activations).sum(1) / (spectra.sum(0) * activations.sum(1))
        return self.first | {
            "odds": odds,
            "near_odds": around(odds, _SYLLABLE / 3 * rate),
            "band_odds": spread(pooled(odds)),
            "alike_odds": self._alike.mean(odds[:, some]),
            "frame_odds": self._voice @ odds,
            "frame_hiss_odds": self._hiss @ odds,
            "spoken": self._by_component(spoken),
            "over_noise": over_noise,
            "near_over_noise": self._log_blurred - log_noise,
            "over_alike": self._log_power - 2 * _log(self._alike.mean(np.sqrt(expected))),
            "noise_level": np.maximum(log_noise - _log(talk.mean()), -3 * _SURE),
            "swell": spread(_ratio(pooled(removed / noise) + _PRIOR, pooled(bare) + _PRIOR)),
            "band_speech": spread(_ratio(band_speech, pooled(removed))),
            "echo": np.maximum(_log(past(speech, _SYLLABLE * rate)) - self._log_power, -2 * _SURE),
            "comb_fit": fit,
            "on_comb": self._teeth * fit,
            "frame_speech": _ratio(talk, talk.mean()),
            "row_speech": spread(_ratio(_row(band_speech), talk.mean())),
            "all_speech": _ratio(talk.mean(), self._voice @ _row(removed)),
            "all_unsure": self._voice @ _row(gain * lost) / (self._voice @ _row(lost) + _SMALL),
        }

    def _by_component(self, values: Real) -> Real:
        """The mean of a value for each of the NMF's components, by their parts in each cell."""
        spectra, activations = self._model.spectra, self._model.activations
        return (spectra * values) @ activations / (spectra @ activations)


def _averaging(hertz: Real, low: float, high: float) -> Real:
    """Weights (1, row) for a mean from `low` to `high` hertz. A low rate has only its top row."""
    within = (low < hertz) & (hertz < high)
    within[-1] |= not within.any()
    return (within / within.sum()).astype(np.float32)[None]


def _row(values: Real) -> Real:
    return values.mean(1, keepdims=True)


def _log(power: Real) -> Real:
    return np.log(power + _SMALL)


def _ratio(power: Real, other: Real) -> Real:
    """As a logarithm, with a limit for bands that are empty."""
    return (_log(power) - _log(other)).clip(-2 * _SURE, 2 * _SURE)


def _pauses(level: Real, frame_rate: float) -> Real:
    """Weights for the frames, which add up to one, and lie where the voice's `level` is least."""
    reach = round(_PAUSE_SECONDS * frame_rate / 2)
    nearby = extreme(level, reach, np.maximum).astype(float)
    weights = 1 / (1 + (nearby / np.quantile(nearby, _PAUSES)) ** 4)
    return np.maximum(weights / weights.sum(), _SMALL).astype(np.float32)
