"""Tell speech from song. Music holds its notes or keeps a beat, and a talker does neither."""

from typing import Any

import numpy as np

from audiosep.decision import Decision
from audiosep.dsp.excerpts import evenly
from audiosep.dsp.resample import downsample
from audiosep.dsp.smoothing import blur, box, opened, smoothed
from audiosep.dsp.stft import Stft
from audiosep.runtime import threads
from audiosep.runtime.arrays import TINY, Real, energy
from audiosep.runtime.signal import Signal
from audiosep.tasks.speech.floor import noise_floor, spoken_pitch
from audiosep.tasks.speech.or_song_weights import SPOKEN

_EXCERPTS, _EXCERPT_SECONDS, _SHORTEST_SECONDS = 4, 12, 1
_RATE = 8000

_SYLLABLE_SECONDS = 0.15
_SYLLABLES_HZ = 2.5, 8
"""The rates at which a talker's level swings."""

_STILL_SEMITONES = 0.5
"""A pitch that moves less than this in a syllable is a note."""

_SUREST = 8
"""The most log odds that one excerpt can give, so that it cannot outvote all the others."""


def speech_or_song(audio: Signal, rate: float, channels: list[int]) -> Decision[str]:
    """Whether talk is the main sound in those `channels` of `audio`. Too little is a song."""
    samples, excerpts = audio.shape[1], []
    size = min(int(_EXCERPT_SECONDS * rate), samples)
    if samples >= _SHORTEST_SECONDS * rate and rate >= _RATE / 2:
        count = min(round(samples / size), _EXCERPTS)
        spans = evenly(samples, size, count, to_the_ends=False)
        excerpts = [audio[:, span][channels].astype(float) for span in spans]
    excerpts = [one - one.mean(1, keepdims=True) for one in excerpts if one.std(1).any()]
    each = threads.each(lambda one: SPOKEN(musicality(one / one.std(), rate)), excerpts)
    levels = [one.std() for one in excerpts]
    odds = np.average(np.clip(each, -_SUREST, _SUREST), 0, levels) if each else -_SUREST
    evidence = {"song": 0.0, "speech": float(odds)}
    return Decision.weighing("speech or song", evidence, "held notes, a beat and syllables")


def musicality(audio: Real, rate: float) -> dict[str, float]:
    """Signs of music and of talk in `audio` (channel, sample), which has unit power."""
    slow, rate = downsample(audio.astype(np.float32), rate, _RATE)
    stft = Stft.lasting(64, rate)
    power = energy(stft.forward(slow)).mean(0) + np.float32(1e-10)
    cues = _melody(power, stft) | _partials(power, stft) | _levels(power, stft)
    return cues | {"beat": float(np.log(np.clip(_pulse(power, stft), 0.7, 6)))}


def _melody(power: Real, stft: Stft) -> dict[str, float]:
    """A sung pitch outlasts a syllable, stands still, and keeps to a scale."""
    frame_rate = stft.rate / stft.hop
    melody = spoken_pitch(power, noise_floor(power, frame_rate), stft.frequencies, 65, 800, 0.15)
    salience, syllable = blur(melody.salience[None], 1), round(_SYLLABLE_SECONDS * frame_rate)
    semitones, weights = 12 * np.log2(melody.pitch), np.minimum(melody.salience, 2) ** 2 + 1e-9
    still = np.abs(semitones[syllable:] - semitones[:-syllable]) < _STILL_SEMITONES
    cues: dict[str, Any] = {
        "unbroken pitch": float(opened(salience, syllable).sum() / (salience.sum() + TINY)),
        "still pitch": np.average(still, 0, np.minimum(weights[syllable:], weights[:-syllable])),
        "in a scale": abs(np.average(np.exp(2j * np.pi * semitones), 0, weights)),
        "high pitch": max(np.average(np.log2(melody.pitch / 220), 0, weights), 0),
    }
    return {name: float(cue) for name, cue in cues.items()}


def _partials(power: Real, stft: Stft) -> dict[str, float]:
    """How far spectral peaks stay: the loud ones, and all of them alike."""
    lag, cues = round(_SYLLABLE_SECONDS * stft.rate / stft.hop) + 1, {}
    for name, exponent in (("loud", 0.5), ("all", 0.15)):
        magnitudes = power[stft.band(60, 3000)] ** exponent
        peaks = magnitudes - smoothed(magnitudes, box(4), 0)
        peaks -= peaks.mean(1, keepdims=True)  # A hum is no note.
        for span, k in (("a syllable", lag), ("a word", 3 * lag)):
            staying = np.vdot(peaks[:, k:], peaks[:, :-k]) / (np.vdot(peaks, peaks) + TINY)
            cues[f"{name} partials stay for {span}"] = float(staying)
    return cues


def _levels(power: Real, stft: Stft) -> dict[str, float]:
    """Talk swings widely, at the rate of its syllables, and has little bass."""
    level = np.sqrt(power[stft.band(250, 3000)].sum(0))
    swings = energy(np.fft.rfft(level / level.mean() - 1)) / len(level) ** 2
    rates = np.fft.rfftfreq(len(level), stft.hop / stft.rate)
    syllabic = swings[(rates > _SYLLABLES_HZ[0]) & (rates < _SYLLABLES_HZ[1])].sum()
    quiet, loud = np.quantile(level, (0.2, 0.9))
    return {
        "syllables": float(np.log(syllabic + 1e-3)),
        "pauses": float(np.log(quiet / loud + 0.05)),
        "bass": float(np.sqrt(power[stft.band(30, 100)].sum() / power.sum())),
    }


def _pulse(power: Real, stft: Stft) -> float:
    """How many times more the onsets in bands of 250 Hz recur than they would by chance."""
    loudness, beat = power[stft.band(40, 4000)] ** 0.25, round(0.25 * stft.rate / stft.hop)
    rises = np.maximum(loudness[:, 2:] - loudness[:, :-2], 0)
    onsets = np.add.reduceat(rises, np.arange(0, len(rises), round(250 / stft.frequencies[1])))
    onsets -= smoothed(onsets, box(beat - 1))
    frames = onsets.shape[1]
    likeness = np.fft.irfft(energy(np.fft.rfft(onsets, 2 * frames)).sum(0))
    # Bartlett's formula: bands that rise together agree by chance more than bands that do not.
    near = [np.sum((onsets[:, k:] @ onsets[:, : frames - k].T) ** 2) for k in range(beat // 2)]
    lags = np.arange(beat, frames // 2)
    chance = (2 * sum(near) - near[0]) * (frames - lags) / frames**2
    return float(np.sqrt(np.mean(likeness[lags] ** 2 / (chance + TINY))))
