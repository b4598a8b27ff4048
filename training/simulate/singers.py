"""Singers that are made up: a talker's vowels, held to the notes of a melody by a vocoder.

Morise, Yokomori and Ozawa, "WORLD: a vocoder-based high-quality speech synthesis system for
real-time applications". There are far more open recordings of talkers than of singers.
"""

import numpy as np
import pyworld
from scipy.ndimage import gaussian_filter1d, median_filter

from training.simulate.effects import between
from training.stock import RATE, Clip

_FRAME_MS = 10


def _melody(rng, frames, centre):
    """In semitones: notes with glides, drift, and a vibrato that grows in each."""
    lengths = (rng.choice([1, 1, 2, 2, 3, 4, 6], frames) * between(rng, 10, 22)).astype(int)
    lengths = lengths[: np.searchsorted(lengths.cumsum(), frames) + 1]
    notes = np.cumsum(rng.choice([-5, -3, -2, -2, -1, 0, 0, 1, 2, 2, 3, 5], len(lengths)))
    line = (notes - np.median(notes)).clip(-7, 8).repeat(lengths)[:frames]
    age = np.concatenate([np.arange(length) for length in lengths])[:frames]
    natural = 0.15 if rng.random() < 0.15 else 1  # Some singers' pitch is corrected.
    scoop = -rng.uniform(0, 2) * np.exp(-age / 5)
    swing = np.sin(2 * np.pi * rng.uniform(4.5, 6.8) * np.arange(frames) * _FRAME_MS / 1000)
    vibrato = between(rng, 0.05, 0.8) * np.clip(age / 30 - 0.3, 0, 1) * swing
    drift = 0.7 * gaussian_filter1d(rng.standard_normal(frames), 6) + rng.normal(0, 0.04, frames)
    glided = gaussian_filter1d(line + natural * scoop, natural * rng.uniform(1.5, 4))
    return centre + glided + natural * (vibrato + drift)


def sung(speech, rng):
    """`speech` (sample) as singing, or None if too little of it has a pitch."""
    pitch, times = pyworld.dio(speech, RATE, frame_period=_FRAME_MS)
    if (voiced := pitch > 0).sum() < 50:
        return None
    envelope = pyworld.cheaptrick(speech, pitch, times, RATE, fft_size=1024)
    breath = pyworld.d4c(speech, pitch, times, RATE, fft_size=1024)
    loudness = envelope.sum(1)
    vowel = median_filter(voiced * np.minimum(loudness / np.median(loudness[voiced]), 1), 5)
    holding = np.exp(4 * gaussian_filter1d(rng.standard_normal(len(pitch)), 8))
    clock = np.cumsum(1 + between(rng, 1, 5) * vowel * holding.clip(0.2, 3))
    source = np.interp(np.arange(int(clock[-1])), clock, np.arange(len(pitch)))
    below, weight = source.astype(int), (source % 1)[:, None]
    above = np.minimum(below + 1, len(pitch) - 1)
    centre = min(12 * np.log2(np.median(pitch[voiced])) + rng.uniform(1, 12), 12 * np.log2(520))
    melody = 2 ** (_melody(rng, len(source), centre) / 12) * voiced[source.round().astype(int)]
    envelope, breath = (
        (1 - weight) * one[below] + weight * one[above] for one in (envelope, breath)
    )
    return pyworld.synthesize(melody, envelope, breath, RATE, _FRAME_MS)


def singers(stock, count, rng):
    for _ in range(count):
        clip = stock.pick("speech", rng)
        if (voice := sung(clip.audio[0, 0, : 3 * RATE].astype(float), rng)) is not None:
            yield Clip(voice[None, None].astype(np.float32), clip.who, clip.part)
