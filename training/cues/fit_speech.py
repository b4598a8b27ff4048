"""Fit the weights of `denoise`: python -m training.cues.fit_speech [--leave-out WORD...]

Rewrites audiosep/tasks/speech/weights.py, from `speech_draws.py`, in about five minutes and 5 GB.
No file with a word of --leave-out in its path is drawn, so that those files can judge the fit.

A cell's loss has two parts. Its squared error, over the least that its recording allows, adds up to
a change of SDR. Its error in loudness, where what is added counts more than what is lost, is much
like the disturbance of PESQ (Rix, Beerends, Hollier and Hekstra, "Perceptual evaluation of speech
quality").
"""

import argparse
from pathlib import Path

import numpy as np

from audiosep.algorithms.mlp import sigmoid
from audiosep.dsp.stft import Stft
from audiosep.preset.resolve import resolve
from audiosep.tasks.speech import powers, verdict
from audiosep.tasks.speech.features import Cues
from audiosep.tasks.speech.floor import risen
from audiosep.tasks.speech.rows import Rows
from training.cues import fitting
from training.cues.speech_draws import Draws

WEIGHTS = Path(__file__).parents[2] / "audiosep/tasks/speech/weights.py"
PRESET = resolve("denoise").preset

FIRST = """comb risen band_risen frame_risen over_rest voiced band_voiced goes_on held least tail
frame_near_vowel frame_salience frame_off_pitch row_level row_over_pauses row_voiced row_swing
row_in_step row_height row_kilohertz row_under_pitch all_over_pauses all_voiced"""
KEPT = """comb voiced passing over_rest held least in_pauses frame_near_vowel frame_salience
frame_likeness row_swing row_in_step row_over_pauses row_height row_kilohertz row_under_pitch
all_over_pauses"""
"""The cues of the first pass, and those of them that later passes have beside their own."""

LEFT_OUT = "slt", "p227", "city", "dishes", "storm", "lithium"
"""Two voices, three noises and a song."""

CELLS = 1000
"""Examples from each recording in each pass."""

ENOUGH = 3e-4
"""An error of this part of the power, 35 dB down, is as good as none."""

AUDIBLE, LOUDNESS = 1e-4, 0.25
"""What lies 40 dB under the speech has no loudness. Above, that grows with this power."""

HEARING, ADDED = 6, 2.5
"""The weight of the error in loudness, and how many times it counts where sound is added."""


class Recording:
    def __init__(self, speech, noise, rate):
        stft = Stft.lasting(PRESET.transform.window_ms, rate)
        self.rows = rows = Rows(stft)
        speech, noise = stft.forward(speech), stft.forward(noise)
        self.power, self.speech, self.noise = map(rows.power, (speech + noise, speech, noise))
        rng = np.random.default_rng(0)
        self.model = powers.fit(self.power, rows.hertz, rows.frame_rate, PRESET.voice, rng)
        self.widths, self.spoken = np.float32(rows.widths)[:, None], speech.any()
        self.odds = None

    def cues(self):
        return Cues(self.power, self.rows, self.model)

    def total(self, power):
        return float(np.sum(self.widths * power, dtype=float))

    @property
    def best_gain(self):
        return (self.power + self.speech - self.noise) / (2 * self.power)

    def examples(self, cues, gain, rng):
        """The `cues` of some cells, and their columns for `slope`.

        Cells are drawn where they are loud or audible, or where an earlier `gain` was wrong.
        """
        power, speech, best = self.power, self.speech, self.best_gain
        least = self.total(speech * self.noise / (speech + self.noise))
        least += self.total(power) * (ENOUGH if self.spoken else 0.01)
        hertz, loud = np.float32(self.rows.hertz)[:, None], speech if self.spoken else power
        ear = (
            self.widths / (hertz + 500) * np.minimum(hertz / 150, 1) ** 2 / (1 + (hertz / 7e3) ** 4)
        )
        quiet = AUDIBLE * loud[(hertz[:, 0] > 250) & (hertz[:, 0] < 3500)].mean()
        quiet *= (1 + (250 / (hertz + 10)) ** 2) / (1 + (hertz / 3000) ** 2)
        given, wanted = (power / quiet + 1) ** LOUDNESS, (speech / quiet + 1) ** LOUDNESS
        whole = np.sum(ear * (wanted if self.spoken else given) ** 2)
        ear /= np.sqrt(0.05 * whole * (np.sum(ear * (given - wanted) ** 2) + 0.003 * whole))

        sized = self.widths * power
        chances = sum(
            one / one.sum() for one in (sized**0.7, ear * given, sized * (gain - best) ** 2)
        )
        steps = np.cumsum(chances, dtype=float)
        drawn = np.searchsorted(steps, (np.arange(CELLS) + rng.random(CELLS)) / CELLS * steps[-1])
        cells = np.divmod(drawn, power.shape[1])
        columns = best, sized / least, power / quiet, wanted, ear
        table = np.stack([np.broadcast_to(one, power.shape)[cells] for one in columns], 1)
        table[:, [1, 4]] *= 3 / chances[cells][:, None]
        return {name: np.broadcast_to(one, power.shape)[cells] for name, one in cues.items()}, table

    def outcome(self):
        """The input's ratio to its noise, its SDR at its best gain, and the output's, in dB."""
        speech, power, best = self.total(self.speech), self.power, self.best_gain

        def sdr(gain):
            error = self.total(power * (gain - best) ** 2 + self.speech - power * best**2)
            return 10 * np.log10(speech / max(error, 1e-7 * speech))

        return sdr(1), sdr(self.total(power * best) / self.total(power)), sdr(sigmoid(self.odds))


def slope(odds, table):
    best, size, power, wanted, ear = table.T
    gain = sigmoid(odds)
    heard = gain * gain * power + 1
    error = (loudness := heard**LOUDNESS) - wanted
    error *= np.where(error > 0, np.float32(ADDED), np.float32(1))
    by_ear = HEARING * ear * error * 2 * LOUDNESS * loudness / heard * gain * power
    return gain * (1 - gain) * (size * (gain - best) + by_ear)


def joined(named):
    return {name: np.hstack([one[name] for one in named]) for name in named[0]}


def fitted(examples, hidden, steps):
    cues, tables = zip(*examples, strict=True)
    options = {"hidden": hidden, "steps": steps, "batch": 2048, "decay": 5e-5, "rate": 0.025}
    return fitting.fit(joined(cues), slope, np.concatenate(tables), **options)


def later_examples(recordings, network, rng):
    """Take each recording through one more pass, by `network`, and draw examples for the next."""
    for one in recordings:
        cues = one.cues()
        one.odds = network(cues.first if one.odds is None else cues.after(one.odds))
        dropped = cues.first.keys() - set(KEPT.split())
        named = {name: cue for name, cue in cues.after(one.odds).items() if name not in dropped}
        yield one.examples(named, sigmoid(one.odds), rng)


def judges(recordings, first, later):
    """The networks of `verdict.py`. Their targets are soft, since few recordings lie past them."""
    signs, outcomes = [], []
    for one in recordings:
        cues = one.cues()
        one.odds = later(cues.after(later(cues.after(first(cues.first)))))
        signs.append(verdict.signs(verdict.tally(one.widths * one.power, sigmoid(one.odds))))
        outcomes.append(one.outcome())
    ratio, floor, found = np.transpose(outcomes)
    targets = {
        "CLEAN": sigmoid((ratio - verdict.CLEAN_DB) / 2),
        "POOR": sigmoid(verdict.POOR_DB - (found - floor)) * sigmoid(verdict.NOISY_DB - floor),
    }
    weights, options = np.ones(len(ratio)), {"steps": 2000, "rate": 0.1, "decay": 1e-4}
    return {
        name: fitting.fit(joined(signs), fitting.logistic, target, weights, **options)
        for name, target in targets.items()
    }


def passes(recordings):
    rng, examples = np.random.default_rng(0), []
    for one in recordings:
        cues, gain = one.cues().first, risen(one.power, one.model.floor)
        examples.append(one.examples({name: cues[name] for name in FIRST.split()}, gain, rng))
    first = fitted(examples, 8, 12_000)
    # One network serves the second pass and the third, so it learns from the inputs of both.
    examples = [*later_examples(recordings, first, rng)]
    examples += later_examples(recordings, fitted(examples, 16, 6000), rng)
    return first, fitted(examples, 16, 30_000)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition(":")[0])
    parser.add_argument("--leave-out", nargs="*", default=LEFT_OUT, metavar="WORD")
    parser.add_argument("--draws", type=int, default=1400)
    options = parser.parse_args()
    draw = Draws(options.leave_out)
    recordings = [Recording(*draw(1000 + k)) for k in range(options.draws)]
    first, later = passes(recordings)
    about = (
        "Written by training/cues/fit_speech.py.\n\nThe voices are from CMU ARCTIC, VCTK, Rhasspy, "
        "LibriSpeech and SiSEC. The noises are recordings,\nbacking tracks, and synthetic ones. "
        "training/cues/speech_draws.py names the files.\n"
    )
    spoken = [one for one in recordings if one.spoken]
    fitting.write(WEIGHTS, about, FIRST=first, LATER=later, **judges(spoken[::3], first, later))


if __name__ == "__main__":
    main()
