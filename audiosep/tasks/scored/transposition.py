"""Parts that sound higher or lower than they are written."""

import numpy as np

from audiosep.dsp.stft import Stft
from audiosep.guides.score import Notes
from audiosep.runtime.arrays import Index, Real
from audiosep.tasks.scored.features import SEMITONES, features, hertz, key_spectra, piano_roll

SHIFTS = np.arange(-26, 25)
"""In semitones, from a bass saxophone to a glockenspiel."""

_MARGINS = np.select([SHIFTS == 0, abs(SHIFTS) == 12], [0, 0.012], 0.045)
"""What a shift must add to the mean match. In four chorales, played by four instruments, true ones
added 0.025 or more for an octave and 0.09 for a tone; false ones at most 0.012, with one part."""
_ENOUGH_NOTES = 20
"""A part with fewer may match by luck, so its margins grow."""
_RADIATED = (1 / (1 + (130 / hertz(SEMITONES)) ** 2)).astype(np.float32)
"""Instruments give off little under 130 Hz, so a bass would otherwise seem an octave higher."""
_MOST_FRAMES = 250


def shifted(notes: Notes, shifts: Index) -> Notes:
    """With each part's keys moved by its semitones in `shifts`. Drums have no pitch."""
    moved = notes.copy()
    moved["key"] = (notes["key"] + shifts[notes["part"]] * ~notes["drum"]).clip(0, 127)
    return moved


def likely_keys(notes: Notes, power: Real, stft: Stft) -> list[int]:
    """Shifts of the whole score, by how well its peaks then fit those of the mean `power`."""
    usual = piano_roll(notes, notes["end"].max() / _MOST_FRAMES).mean(0)

    def fit(shift: int) -> float:
        peaks = np.diff((usual @ key_spectra(stft, shift)) ** 0.25)
        return float(peaks @ np.diff(power**0.25) / (np.linalg.norm(peaks) or 1))

    return sorted((shift for shift in range(-12, 13) if abs(shift) > 1), key=fit, reverse=True)


def weigh_shifts(
    notes: Notes, shifts: Index, heard: Real, path: Index, step: float, stft: Stft
) -> Real:
    """The merit (part, shift) of each of `SHIFTS`: the mean match while the part plays.

    `path` has the score's state, of `step` seconds, in each frame of `heard`. The parts start out
    at their `shifts`. Each then moves to its best in turn, the one that gains most first.
    """
    frames = np.arange(0, len(path), len(path) // _MOST_FRAMES + 1)
    frames = frames[np.argsort(path[frames], kind="stable")]
    heard, places = heard[frames], np.searchsorted(SHIFTS, shifts)
    rolls = [piano_roll(notes[notes["part"] == j], step, path[frames]) for j in range(len(shifts))]
    spectra = np.array([key_spectra(stft, shift) * _RADIATED for shift in SHIFTS.tolist()])
    powers = np.array([roll @ spectra[k] for roll, k in zip(rolls, places, strict=True)])

    def weigh(j: int) -> Real:
        roll, others = rolls[j], np.delete(powers, j, 0).sum(0)
        if not (playing := roll[:, :-1].any(1)).any():
            return -_MARGINS
        matches = [
            (features(others + roll @ own) * heard)[playing].sum(1).mean() for own in spectra
        ]
        played = np.diff(roll, axis=0, prepend=0).clip(0).sum()
        return matches - _MARGINS * max(_ENOUGH_NOTES / played, 1)

    merits = np.array([weigh(j) for j in range(len(rolls))])
    gains = merits.max(1) - merits[np.arange(len(rolls)), places]
    for j in np.argsort(-gains, kind="stable") if gains.any() else ():
        merits[j] = weigh(j)
        powers[j] = rolls[j] @ spectra[merits[j].argmax()]
    return merits
