"""Follow a score through a recording: tuning, then time warping from coarse to fine."""

from itertools import product
from typing import NamedTuple

import numpy as np

from audiosep.guides.score import Notes
from audiosep.runtime.arrays import TINY, Index, Real, energy
from audiosep.runtime.signal import Signal
from audiosep.transforms.stft import Stft

_WINDOW_MS = 128
_KEYS, _FINE = np.arange(28, 108), 5
"""Semitones that are compared, and the steps in which each is measured."""
_CHUNK_FRAMES = 1024
_COARSE, _MOST_CELLS = 4, 4e6
"""The fewest frames in a step of the first search, and the largest table that it fills."""
_PACES = (1, 0.75, 1.33, 0.56, 1.78, 0.42, 2.37)
_STEP_COSTS = np.array([0.08, 0, 0.08, 0.24], np.float32)
"""For moving on by 0, 1, 2 or 3 steps of the score in one step of the recording."""
_EXCERPT = 0.03
"""The most that it costs the mean match to leave out the score's beginning, or its end."""
_DETUNED = 0.02
"""And what it costs to lie a semitone from 440 Hz."""
_PAUSE = 0.3
"""How well any sound matches the time before and after the score, against the usual match."""


class Following(NamedTuple):
    notes: Notes
    """Those that were heard, in the recording's time."""
    tuning: float
    """Semitones by which the recording lies above the score at 440 Hz."""
    confidence: float
    """How much of what the score leaves unmatched when played backwards it matches forwards."""


def hertz(keys: Real | Index) -> Real:
    return 440 * 2 ** ((keys - 69) / 12)


def follow(notes: Notes, audio: Signal, rate: float) -> Following:
    """Find `notes` in `audio` (channel, sample), which may hold only some of them, or more."""
    stft = Stft.lasting(_WINDOW_MS, rate)
    fine, step = _spectrogram(audio, stft), stft.hop / rate
    peaks = (fine**2).sum(0, dtype=float) @ np.exp(2j * np.pi * np.arange(fine.shape[1]) / _FINE)
    tuning = float(np.angle(peaks) / (2 * np.pi))
    notes = notes.copy()
    notes["end"] -= (first := notes["start"].min())
    notes["start"] -= first
    size = max(_COARSE, int(np.sqrt(len(fine) * notes["end"].max() / step / _MOST_CELLS)) + 1)
    coarse = np.add.reduceat(fine, np.arange(0, len(fine), size)) / size

    def match(shift: float, pace: float, order: int = 1) -> tuple[float, Index]:
        written = _render(notes, size * step * pace, stft)[::order]
        return _warp(_heard(coarse, shift), written, np.zeros(len(coarse), int), len(written))

    # A tuning near a quarter tone may be sharp or flat, and old instruments lie a semitone down.
    tuning, pace = max(
        product((tuning, tuning - 1, tuning + 1), _PACES),
        key=lambda one: match(*one)[0] - _DETUNED * abs(one[0]),
    )
    (fit, path), chance = match(tuning, pace), match(tuning, pace, -1)[0]

    written = _render(notes, step * pace, stft)
    width = min(len(written), 2 * max(8 * size, 64))
    centres = np.interp(np.arange(len(fine)) / size - 0.5, np.arange(len(path)), path * size)
    lows = (centres - width / 2).astype(int).clip(0, len(written) - width)
    path = _warp(_heard(fine, tuning), written, lows, width)[1]
    for edge in ("start", "end"):
        notes[edge] = step * (np.searchsorted(path, _state(notes[edge], step * pace)) - 0.5)
    inside = (notes["end"] > 0) & (notes["start"] < step * (len(fine) - 1))
    return Following(notes[inside], tuning, (fit - chance) / max(1 - chance, 1e-3))


def _spectrogram(audio: Signal, stft: Stft) -> Real:
    """Magnitudes (time, fraction of a semitone). Frame n is centred on sample n * hop."""
    keys = _KEYS[0] + np.arange(len(_KEYS) * _FINE) / _FINE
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


def _heard(fine: Real, tuning: float) -> Real:
    """Unit vectors (time, semitone and silence)."""
    distance = np.arange(fine.shape[1])[:, None] / _FINE - tuning - np.arange(len(_KEYS))
    power = fine**2 @ np.maximum(1 - np.abs(distance) / 0.7, 0).astype(np.float32)
    return _features(power)


def _features(power: Real) -> Real:
    """Compressed, and with one more entry, which takes over 30 dB under the usual level."""
    level, values = power.sum(1), power**0.25
    values = np.maximum(values - 0.5 * values.mean(1, keepdims=True), 0)
    values /= np.linalg.norm(values, axis=1, keepdims=True) + TINY
    values -= 0.5 * values.mean(0)  # What is always there says little of the place.
    values /= np.linalg.norm(values, axis=1, keepdims=True) + TINY
    values *= np.sqrt(level / (np.quantile(level, 0.9) + 1e-9 * level.max() + TINY))[:, None]
    values = np.c_[values, np.full(len(values), 0.03, np.float32)]
    return values / np.linalg.norm(values, axis=1, keepdims=True)


def _state(seconds: Real, step: float) -> Index:
    """State 0 is the time before the score."""
    return np.round(seconds / step).astype(int) + 1


def _render(notes: Notes, step: float, stft: Stft) -> Real:
    """What `_heard` would give for the notes, with a silent state at either end."""
    starts = _state(notes["start"], step)
    ends = np.maximum(
        _state(np.where(notes["drum"], notes["start"] + 0.1, notes["end"]), step), starts + 1
    )
    roll = np.zeros((ends.max() + 1, 129), np.float32)
    keys = np.where(notes["drum"], 128, notes["key"])
    np.add.at(roll, (starts, keys), 1)
    np.add.at(roll, (ends, keys), -1)
    partials, centres = np.arange(1, 21), hertz(_KEYS)
    frequencies = hertz(np.arange(128.0))[:, None, None] * partials[:, None]
    widths = np.hypot(0.02 * centres, 0.8 * stft.frequencies[1])
    peaks = np.exp(-0.5 * np.minimum(((frequencies - centres) / widths) ** 2, 60))
    spectra = np.r_[1 / partials @ peaks, np.full((1, len(_KEYS)), 0.02)]
    spectra *= centres < stft.rate / 2
    return _features(roll.cumsum(0) @ spectra.astype(np.float32))


def _warp(heard: Real, written: Real, lows: Index, width: int) -> tuple[float, Index]:
    """The best path's mean match, and its state in each frame, of `width` from each of `lows`."""
    reach, last = len(_STEP_COSTS) - 1, len(written) - 1
    # Whatever sounds before or after the piece must not draw the first or last notes to it.
    pause = _PAUSE * float(np.median((heard[:: len(heard) // 200 + 1] @ written.T).max(1)))
    steps = np.zeros((len(heard), width), np.int8)
    totals = np.full(len(written) + reach, -np.inf, np.float32)
    skipping = np.minimum(_STEP_COSTS[0] * np.arange(len(written)), _EXCERPT * len(heard))
    totals[reach + lows[0] :][:width] = -skipping[lows[0] :][:width]
    before = np.lib.stride_tricks.sliding_window_view(totals, len(written))[::-1]
    gained = 0.0
    for n, low in enumerate(lows):
        high = low + width
        match = written[low:high] @ heard[n]
        options = before[:, low:high] - _STEP_COSTS[:, None]
        for end in {0, last} & {low, high - 1}:
            match[end - low] = max(match[end - low], pause)
            options[0, end - low] += _STEP_COSTS[0]
        steps[n] = options.argmax(0)
        match += options.max(0)
        gained += float(best := match.max())
        totals[max(low - width, 0) : reach + low] = -np.inf
        totals[reach + low : reach + high] = match - best
    ends = totals[reach:] - skipping[::-1]
    path = np.full(len(heard), ends.argmax())
    for n in range(len(heard) - 1, 0, -1):
        path[n - 1] = max(path[n] - steps[n, path[n] - lows[n]], lows[n - 1])
    return (gained + float(ends.max())) / len(heard), path
