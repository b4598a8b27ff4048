"""A recording and a score in the same terms: for each moment, a unit vector over the semitones."""

from functools import lru_cache

import numpy as np

from audiosep.dsp.stft import Stft
from audiosep.guides.score import Notes
from audiosep.runtime.arrays import TINY, Index, Real, energy
from audiosep.runtime.signal import Signal

SEMITONES, _FINE = np.arange(28, 108), 5
"""Semitones that are compared, and the steps in which each is measured."""
_CHUNK_FRAMES = 1024
_DRUM = 128
"""The column of a piano roll that follows the keys."""


def hertz(keys: Real | Index) -> Real:
    return 440 * 2 ** ((keys - 69) / 12)


def spectrogram(audio: Signal, stft: Stft) -> Real:
    """Magnitudes (time, fraction of a semitone). Frame n is centred on sample n * hop."""
    keys = SEMITONES[0] + np.arange(len(SEMITONES) * _FINE) / _FINE
    bank, span, parts = _bank(hertz(keys), stft, 1 / _FINE), _CHUNK_FRAMES * stft.hop, []
    for start in range(0, audio.shape[1], span):
        lead = min(start, stft.size)
        chunk = audio[:, start - lead : start + span + stft.size]
        level = float(np.abs(chunk).max()) or 1.0
        power = energy(stft.forward(chunk / np.float32(level))).mean(0)
        frames = -(-min(span, audio.shape[1] - start) // stft.hop)
        power = power[: bank.shape[1], 1 + lead // stft.hop :][:, :frames]
        parts.append((level, np.sqrt(bank @ power).T))
    loudest = max(level for level, part in parts if part.any() or part is parts[0][1])
    return np.concatenate([part * np.float32(min(level / loudest, 1)) for level, part in parts])


def _bank(centres: Real, stft: Stft, semitones: float) -> Real:
    """Triangles (centre, bin), none narrower than a bin."""
    frequencies = stft.frequencies[stft.band(0, 1.1 * centres[-1])]
    widths = np.maximum(centres * semitones * np.log(2) / 12, stft.frequencies[1])[:, None]
    return np.maximum(1 - np.abs(frequencies - centres[:, None]) / widths, 0).astype(np.float32)


def semitones(fine: Real, tuning: float) -> Real:
    """The power (time, semitone) of a `spectrogram`, on a scale that is so far above 440 Hz."""
    distance = np.arange(fine.shape[1])[:, None] / _FINE - tuning - np.arange(len(SEMITONES))
    return fine**2 @ np.maximum(1 - np.abs(distance) / 0.7, 0).astype(np.float32)


def features(power: Real) -> Real:
    """Unit vectors: compressed, with a last entry that takes over 30 dB under the usual level."""
    level, values = power.sum(1), power**0.25
    values = np.maximum(values - 0.5 * values.mean(1, keepdims=True), 0)
    values /= np.linalg.norm(values, axis=1, keepdims=True) + TINY
    values -= 0.5 * values.mean(0)  # What is always there says little of the place.
    values /= np.linalg.norm(values, axis=1, keepdims=True) + TINY
    values *= np.sqrt(level / (np.quantile(level, 0.9) + 1e-9 * level.max() + TINY))[:, None]
    values = np.c_[values, np.full(len(values), 0.03, np.float32)]
    return values / np.linalg.norm(values, axis=1, keepdims=True)


def state(seconds: Real, step: float) -> Index:
    """State 0 is the time before the score."""
    return np.round(seconds / step).astype(int) + 1


def tuning_of(fine: Real) -> float:
    """Semitones, from -0.5 to 0.5, by which the peaks of a `spectrogram` lie above 440 Hz."""
    peaks = (fine**2).sum(0, dtype=float) @ np.exp(2j * np.pi * np.arange(fine.shape[1]) / _FINE)
    return float(np.angle(peaks) / (2 * np.pi))


def piano_roll(notes: Notes, step: float, states: Index | None = None) -> Real:
    """Notes sounding (state, key or drum): in these sorted `states`, or all and a silent last."""
    starts = state(notes["start"], step)
    ends = state(np.where(notes["drum"], notes["start"] + 0.1, notes["end"]), step)
    ends = np.maximum(ends, starts + 1)
    if states is not None:
        starts, ends = np.searchsorted(states, starts), np.searchsorted(states, ends)
    count = ends.max() + 1 if states is None else len(states)
    roll, keys = (
        np.zeros((count + 1, _DRUM + 1), np.float32),
        np.where(notes["drum"], _DRUM, notes["key"]),
    )
    np.add.at(roll, (starts, keys), 1)
    np.add.at(roll, (ends, keys), -1)
    return roll[:-1].cumsum(0)


def key_spectra(stft: Stft, shift: int = 0) -> Real:
    """The power (key or drum, semitone) of a plain tone, played `shift` semitones higher."""
    rows = np.r_[(np.arange(_DRUM) + shift).clip(0, _DRUM - 1), _DRUM]
    return _key_spectra(float(stft.frequencies[1]), stft.rate)[rows]


@lru_cache(1)
def _key_spectra(bin_hz: float, rate: float) -> Real:
    partials, centres = np.arange(1, 21), hertz(SEMITONES)
    frequencies = hertz(np.arange(_DRUM))[:, None, None] * partials[:, None]
    widths = np.hypot(0.02 * centres, 0.8 * bin_hz)
    peaks = np.exp(-0.5 * np.minimum(((frequencies - centres) / widths) ** 2, 60))
    spectra = np.r_[1 / partials @ peaks, np.full((1, len(SEMITONES)), 0.02)]
    return (spectra * (centres < rate / 2)).astype(np.float32)


def written(notes: Notes, step: float, stft: Stft) -> Real:
    """The `features` of the notes, with a silent state at either end."""
    return features(piano_roll(notes, step) @ key_spectra(stft))
