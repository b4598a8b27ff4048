"""Tell speech from song. Music holds its notes or keeps a beat, and a talker does neither."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from audiosep.runtime.arrays import TINY, Real, energy
from audiosep.runtime.signal import Signal
from audiosep.speech.floor import blur, noise_floor, opened, spoken_pitch
from audiosep.transforms.resample import downsample
from audiosep.transforms.stft import Stft

_EXCERPTS, _EXCERPT_SECONDS, _SHORTEST_SECONDS = 5, 12, 1
_RATE = 8000

_HELD, _PULSE = 0.85, 2
"""Speech scores about half of each, also in a room or over quieter music."""


def is_speech(audio: Signal, rate: float, channels: list[int]) -> bool:
    """Whether talk is the main sound in those `channels` of `audio`. False if it cannot tell."""
    samples = audio.shape[1]
    if samples < _SHORTEST_SECONDS * rate or rate < _RATE / 2:
        return False
    size = min(int(_EXCERPT_SECONDS * rate), samples)
    count, scores, levels = min(samples // size, _EXCERPTS), [], []
    for k in range(count):
        start = int((k + 0.5) * samples / count - size / 2)
        excerpt = audio[:, start : start + size][channels].astype(float)
        excerpt -= excerpt.mean(1, keepdims=True)
        if level := float(excerpt.std()):
            levels.append(level)
            scores.append(musicality((excerpt / level).astype(np.float32), rate))
    return bool(levels) and bool(np.average(scores, 0, levels).max() < 1)


def musicality(audio: Real, rate: float) -> tuple[float, float]:
    """How far `audio` of unit power holds notes, and keeps a beat. Over one, either is music."""
    slow, rate = downsample(audio, rate, _RATE)
    stft = Stft.lasting(64, rate)
    power = energy(stft.forward(slow)).mean(0) + np.float32(1e-10)
    return _held(power, stft) / _HELD, _pulse(power, stft) / _PULSE


def _held(power: Real, stft: Stft) -> float:
    """Three signs of notes: a pitch that outlasts a syllable, partials that stay, and a scale."""
    frame_rate = stft.rate / stft.hop
    melody = spoken_pitch(power, noise_floor(power, frame_rate), stft.frequencies, 65, 800, 0.15)
    salience, syllable = blur(melody.salience[None], 1), round(0.15 * frame_rate)
    lasting = opened(salience, syllable)
    unbroken = lasting.sum() / (salience.sum() + TINY)

    magnitudes = np.sqrt(power[stft.band(150, 3000)])
    peaks = magnitudes - _nearby(magnitudes.T, 4).mean(2).T
    peaks -= peaks.mean(1, keepdims=True)  # A hum is no note.
    lag = syllable + 1
    staying = np.sum(peaks[:, lag:] * peaks[:, :-lag]) / (np.sum(peaks**2) + TINY)

    turns = np.exp(2j * np.pi * 12 * np.log2(melody.pitch))
    in_tune = abs(np.average(turns, weights=np.minimum(melody.salience, 2) ** 2 + TINY))
    return float(unbroken + staying + in_tune / 2)


def _pulse(power: Real, stft: Stft) -> float:
    """How many times more the onsets in bands of 250 Hz recur than they would by chance."""
    loudness, beat = power[stft.band(40, 4000)] ** 0.25, round(0.25 * stft.rate / stft.hop)
    rises = np.maximum(loudness[:, 2:] - loudness[:, :-2], 0)
    onsets = np.add.reduceat(rises, np.arange(0, len(rises), round(250 / stft.frequencies[1])))
    onsets -= _nearby(onsets, beat - 1).mean(2)
    frames = onsets.shape[1]
    likeness = np.fft.irfft(energy(np.fft.rfft(onsets, 2 * frames)).sum(0))
    # Bartlett's formula: bands that rise together agree by chance more than bands that do not.
    near = [np.sum((onsets[:, k:] @ onsets[:, : frames - k].T) ** 2) for k in range(beat // 2)]
    lags = np.arange(beat, frames // 2)
    chance = (2 * sum(near) - near[0]) * (frames - lags) / frames**2
    return float(np.sqrt(np.mean(likeness[lags] ** 2 / (chance + TINY))))


def _nearby(rows: Real, reach: int) -> Real:
    """The entries within `reach` of each along its row, on a third axis."""
    padded = np.pad(rows, [(0, 0), (reach, reach)], mode="symmetric")
    return sliding_window_view(padded, 2 * reach + 1, axis=1)
