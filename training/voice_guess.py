"""A voice's features, as the package computes them."""

import numpy as np

from audiosep.pipeline.prepare import Mixture
from audiosep.preset.resolve import resolve
from audiosep.tasks.song.repetition import with_repeats
from audiosep.tasks.song.singer import first_guess
from audiosep.tasks.voice import VoiceFilter
from audiosep.tasks.voice.verdict import signs
from training.simulate.probe import probe_sound
from training.stock import RATE


def guessed(kind, audio, rng):
    """The filter for a `kind` of voice, and its first guess at `audio` (channel, sample)."""
    voice = VoiceFilter(resolve("denoise" if kind == "speech" else "vocals").preset.voice, RATE)
    spectra = voice.stft.forward(audio)
    if kind == "speech":
        return voice, voice.guess(spectra, rng)
    run = Mixture(audio, RATE).part([slice(0, audio.shape[-1])]).run
    return voice, first_guess(with_repeats(run, voice.stft), voice, spectra)


def probe(kind):
    """The mean and the deviation of each feature on the fixed sound, and some fixed `signs`."""
    features = guessed(kind, probe_sound(seconds=8), np.random.default_rng(0))[1].features
    moments = [moment(one) for one in features.values() for moment in (np.mean, np.std)]
    return np.array([*moments, *signs(np.array([90.0, 1, 3])).values()])
