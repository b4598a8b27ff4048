"""Fit how a song's cues combine: python -m training.cues.fit_song [--leave-out ARTIST...]

It rewrites audiosep/tasks/song/weights.py from remixes of the songs in ../shared/field, in about
five minutes and 11 GB. Artists who are left out are heard neither singing nor playing, so
training/cues/unheard.py can then judge the weights on them.
"""

import argparse
from pathlib import Path

import numpy as np

from audiosep.algorithms.mlp import sigmoid
from audiosep.dsp.stft import Stft
from audiosep.pipeline.prepare import Mixture
from audiosep.preset.resolve import resolve
from audiosep.runtime.arrays import energy
from audiosep.tasks.song.evidence import ROUNDS, Evidence
from audiosep.tasks.song.presence import clarity, passages
from audiosep.tasks.song.repetition import with_repeats
from audiosep.tasks.song.spectrogram import Spectrogram
from training.cues import fitting
from training.cues.song_mixes import RATE, catalogue, mixes

WEIGHTS = Path(__file__).parents[2] / "audiosep" / "tasks" / "song" / "weights.py"
ABOUT = """How a song's cues combine. `training/cues/fit_song.py` writes this file.

It was fitted on remixes of MIR-1K, songs by Software-Entwicklungskit, clips from MedleyDB and
SiSEC, five studio talkers and synthesised accompaniments.
"""
PRESET = resolve("vocals").preset

FIRST = "height deep width peak brief loud wavering wavering_near struck novel"
BETTER = """height deep peak brief wavering wavering_near struck novel round before near phrase
register in_syllable in_phrase level over_pauses with_voice over_background models kindred place
comb partial mistuned timbre salience leaps swell lead_clear lead_struck lead_mistuned lead_novel"""
TREBLE = (
    "peak brief loud novel below below_in_syllable below_in_phrase hiss novel_now novel_in_phrase"
)
SUNG = "sung_in_phrase sung_in_verse certain_in_phrase certain_in_verse gliding leaping"
PLAYED = "played_in_line played_in_verse pauses bass certain_in_verse"

BINS = 3000
"""Drawn from each mix, the loud ones more often."""

ENOUGH = 10 ** (-33 / 10)
"""An error under this share of the power is not worth lowering."""


class Truth:
    """The best share of each bin of `mixed`, and a sample of the bins."""

    def __init__(self, voice, mixed, rng):
        power = energy(mixed).sum(0) + 1e-12
        self.share = (voice * mixed.conj()).real.sum(0) / power
        self.power = power / power.sum()
        self.voice = energy(voice).sum() / power.sum()
        self.floor = max(self.voice - np.sum(self.power * self.share) ** 2, 0)
        odds = power.ravel().astype(float) ** 0.6
        self.bins = np.unravel_index(rng.choice(odds.size, BINS, p=odds / odds.sum()), power.shape)

    def error(self, share):
        """Of the stems that `share` gives, over the mixture's power."""
        return max(self.voice + np.sum(self.power * share * (share - 2 * self.share)), 1e-9)

    def examples(self, cues, names):
        """The sample's cues, targets and weights.

        An error counts against the floor, not in decibels, so that no hard song is given up for
        the sake of an easy one. An instrumental counts as a usual song: `gate` will silence it.
        """
        shape, weights = self.share.shape, self.power[self.bins] ** 0.3
        weights *= 0.2 / weights.mean() / ((self.floor if self.voice else 0.25) + 0.08)
        picked = {name: np.broadcast_to(cues[name], shape)[self.bins] for name in names.split()}
        return picked, self.share[self.bins].clip(-1, 2), weights


class Song:
    """A mix, and how far its separation has come."""

    def __init__(self, mix, rng):
        run = Mixture(mix.voice + mix.backing, RATE).part([mix.span]).run
        stft = Stft.lasting(PRESET.transform.window_ms, RATE)
        whole = Spectrogram(run.audio, stft)
        self.evidence = Evidence(with_repeats(run, stft), whole, PRESET.voice)
        sung = np.hstack([mix.voice[run.channels.kept, span] for span in run.place.spans])
        voice, bins = stft.forward(sung / run.place.level), len(self.evidence.view.magnitudes)
        self.truth = Truth(voice[:, :bins], whole.spectra[:, :bins], rng)
        self.treble = Truth(voice[:, bins:], whole.spectra[:, bins:], rng)
        self.about = mix.about

    def guess(self, odds):
        self.odds, self.error = odds, self.truth.error(sigmoid(odds))


def fitted(examples, slope=fitting.squared, **settings):
    cues, *columns = zip(*examples, strict=True)
    joined = {name: np.concatenate([one[name] for one in cues]) for name in cues[0]}
    return fitting.fit(joined, slope, *map(np.concatenate, columns), **{"decay": 3e-5} | settings)


def gains(songs):
    floors, errors = np.array([(song.truth.floor + 1e-9, song.error) for song in songs]).T
    return 10 * np.log10(floors / errors)


def report(step, songs):
    mixed = [song for song in songs if not song.about.startswith("no ")]
    print(f"{step}: {gains(mixed).mean():.2f} dB over the floor", flush=True)


def better(songs):
    """One network for all rounds. It is fitted again as each round adds its examples."""
    examples = []
    for number in range(1, ROUNDS + 1):
        for song in songs:
            cues = song.evidence.given(song.odds)
            song.cues = {name: np.float16(cues[name]) for name in cues.keys() - song.evidence.fixed}
            examples.append(song.truth.examples(cues, BETTER))
        network = fitted(examples, hidden=11, steps=12_000 if number == ROUNDS else 2500)
        for song in songs:
            song.guess(network(song.evidence.fixed | song.cues))
            song.cues = {name: song.cues[name] for name in ("glides", "leaps")}
        report(f"round {number}", songs)
    return network


def gate(songs, names, *, of_voice):
    """A gain for each frame of one stem, which gives the rest of that frame to the other."""
    frames, errors = [], np.array([song.error for song in songs])
    for song in songs:
        truth, share = song.truth, sigmoid(song.odds)
        cues = passages(song.evidence.view, share, song.evidence.fixed | song.cues)
        own, wanted = (share, truth.share) if of_voice else (1 - share, 1 - truth.share)
        power = np.sum(truth.power * own**2, 0) + 1e-12
        best = np.sum(truth.power * own * wanted, 0) / power
        frames.append(({name: cues[name] for name in names.split()}, best, power))
    reached = errors
    for _ in range(3):
        weighed = zip(frames, reached + ENOUGH, strict=True)
        examples = [(cues, best, power * len(power) / e) for (cues, best, power), e in weighed]
        network = fitted(examples, hidden=2, steps=2000, decay=1e-5)
        change = [
            p @ ((sigmoid(network(c)) - best) ** 2 - (1 - best) ** 2) for c, best, p in frames
        ]
        reached = np.maximum(errors + change, 0)
    return network


def judge(songs):
    """The log odds that a separation has gained a decibel or more."""
    songs = [song for song in songs if not song.about.startswith("no ")]
    cues = [clarity(song.evidence.view, sigmoid(song.odds)) for song in songs]
    cues = {name: np.array([one[name] for one in cues]) for name in cues[0]}
    return fitting.fit(
        cues, fitting.logistic, sigmoid(2 * (gains(songs) - 1)), np.ones(len(songs)), decay=1e-3
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--leave-out", nargs="*", default=[], metavar="ARTIST")
    parser.add_argument("--mixes", type=int, default=420)
    options, rng = parser.parse_args(), np.random.default_rng(0)
    kinds = catalogue(lambda artist: artist not in options.leave_out)
    songs = [Song(mix, rng) for mix in mixes(kinds, options.mixes, seed=1000)]

    examples = [song.truth.examples(song.evidence.fixed, FIRST) for song in songs]
    networks = {"FIRST": fitted(examples, hidden=5)}
    for song in songs:
        song.guess(networks["FIRST"](song.evidence.fixed))
    report("first guess", songs)
    networks["BETTER"] = better(songs)
    examples = [
        song.treble.examples(song.evidence.treble(sigmoid(song.odds)), TREBLE) for song in songs
    ]
    networks["TREBLE"] = fitted(examples, hidden=3)
    networks["SUNG"] = gate(songs, SUNG, of_voice=True)
    networks["PLAYED"] = gate(songs, PLAYED, of_voice=False)
    networks["GAINED"] = judge(songs)
    fitting.write(WEIGHTS, ABOUT, **networks)
    return songs


if __name__ == "__main__":
    main()
