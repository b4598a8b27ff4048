"""Follow a score through a recording: tuning, key and repeats, and then the time of each note."""

from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

import numpy as np

from audiosep.dsp.stft import Stft
from audiosep.guides.score import Notes
from audiosep.runtime.arrays import TINY, Index, Real
from audiosep.runtime.signal import Signal
from audiosep.tasks.scored.features import (
    features,
    semitones,
    spectrogram,
    state,
    tuning_of,
    written,
)
from audiosep.tasks.scored.repeats import leaps_in, unfolded
from audiosep.tasks.scored.transposition import SHIFTS, likely_keys, shifted, weigh_shifts
from audiosep.tasks.scored.warping import jumps, warp

_WINDOW_MS = 128
_COARSE, _MOST_CELLS = 4, 4e6
"""The fewest frames in a step of the first search, and the largest table that it fills."""
_PACES = (1, 0.75, 1.33, 0.56, 1.78, 0.42, 2.37)
_DETUNED = 0.02
"""What it costs the mean match to lie a semitone from 440 Hz, or in another key."""
_JUMP_SECONDS = 0.8
"""A jump in the score costs as much as a perfect match for so long gains."""
_BY_LUCK, _BY_VOICE = 0.4, 0.03
"""The confidence that a wrong score of one chord may reach; and what each voice should add."""
_SURE = 0.35
"""Under this confidence, other keys are tried."""
_SHIFTED = 0.15
"""What shifted parts must reach beyond luck, since a wrong score gains from shifts too."""
_KEYS_TRIED, _ROUNDS = 5, 3


class Following(NamedTuple):
    notes: Notes
    """Those that were heard, in the recording's time and at the pitch that they sound."""
    tuning: float
    """Semitones by which the recording lies above them at 440 Hz."""
    doubtful: bool
    """Whether the score fits hardly better than it does backwards."""
    shifts: Index
    """Semitones by which each part sounds above what is written."""
    jumps: list[tuple[float, float, float]]
    """The time in the recording, and those in the score that the players leave and go to."""


class _Match(NamedTuple):
    fit: float
    path: Index
    tuning: float
    pace: float
    shifts: Index


class _Follower:
    """The recording in coarse steps, and ways to lay a score over it."""

    def __init__(self, notes: Notes, fine: Real, stft: Stft) -> None:
        frame = stft.hop / stft.rate
        cells = len(fine) * notes["end"].max() / frame
        self.size = max(_COARSE, int(np.sqrt(cells / _MOST_CELLS)) + 1)
        self.coarse = np.add.reduceat(fine, np.arange(0, len(fine), self.size)) / self.size
        self.notes, self.step, self._stft = notes, self.size * frame, stft
        self._jump = _JUMP_SECONDS / self.step

    def match(self, tuning: float, pace: float, shifts: Index) -> _Match:
        found = warp(self._heard(tuning), self._written(pace, shifts), jump=self._jump)
        return _Match(*found, tuning, pace, shifts)

    def best(self, tunings: Iterable[float], shifts: Iterable[Index], *known: _Match) -> _Match:
        tried = (self.match(*one) for one in product(tunings, _PACES, shifts))
        return max(
            (*known, *tried),
            key=lambda one: one.fit - _DETUNED * (abs(one.tuning) + one.shifts.any()),
        )

    def transposed(self, found: _Match) -> _Match:
        """With each part at its best shift, which in turn may mend the alignment."""
        for _ in range(_ROUNDS):
            heard, step = self._heard(found.tuning), self.step * found.pace
            merits = weigh_shifts(self.notes, found.shifts, heard, found.path, step, self._stft)
            if np.array_equal(shifts := SHIFTS[merits.argmax(1)], found.shifts):
                break
            found = self.best([found.tuning], [shifts])
        return found

    def confidence(self, found: _Match) -> float:
        """How much of what the score leaves unmatched when played backwards it matches forwards."""
        backwards = self._written(found.pace, found.shifts)[::-1]
        jump = self._jump if len(jumps(found.path)) else np.inf
        chance = warp(self._heard(found.tuning), backwards, jump=jump)[0]
        return (found.fit - chance) / max(1 - chance, 1e-3)

    def as_played(self, found: _Match) -> tuple[Notes, Index]:
        """The notes at their sounding pitch and in the order played, and the path through those."""
        notes, step = shifted(self.notes, found.shifts), self.step * found.pace
        if not len(jumps(found.path)):
            return notes, found.path
        notes = unfolded(notes, found.path, step)
        return notes, warp(self._heard(found.tuning), written(notes, step, self._stft))[1]

    def _written(self, pace: float, shifts: Index) -> Real:
        return written(shifted(self.notes, shifts), self.step * pace, self._stft)

    def _heard(self, tuning: float) -> Real:
        return features(semitones(self.coarse, tuning))


def follow(notes: Notes, parts: int, audio: Signal, rate: float) -> Following:
    """Find `notes` in `audio` (channel, sample), which may hold only some of them, or more."""
    stft = Stft.lasting(_WINDOW_MS, rate)
    fine, frame, notes = spectrogram(audio, stft), stft.hop / rate, notes.copy()
    notes["end"] -= (first := notes["start"].min())
    notes["start"] -= first
    search, tuning, unmoved = _Follower(notes, fine, stft), tuning_of(fine), np.zeros(parts, int)

    # A tuning near a quarter tone may be sharp or flat, and old instruments lie a semitone down.
    plain = search.best((tuning, tuning - 1, tuning + 1), [unmoved])
    found = search.transposed(plain)
    if search.confidence(found) < _SURE:
        keys = likely_keys(notes, semitones(search.coarse, tuning).mean(0), stft)[:_KEYS_TRIED]
        other = search.transposed(search.best([tuning], [unmoved + key for key in keys]))
        found = search.best([], [], found, other)
    if found.shifts.any() and search.confidence(found) < _SHIFTED + _luck(notes):
        found = plain

    played, path = search.as_played(found)
    score = written(played, frame * found.pace, stft)
    width = min(len(score), 2 * max(8 * search.size, 64))
    centres = np.interp(np.arange(len(fine)) / search.size - 0.5, np.arange(len(path)), path)
    lows = (centres * search.size - width / 2).astype(int).clip(0, len(score) - width)
    path = warp(features(semitones(fine, found.tuning)), score, lows, width)[1]
    for edge in ("start", "end"):
        played[edge] = frame * (
            np.searchsorted(path, state(played[edge], frame * found.pace)) - 0.5
        )
    played = played[(played["end"] > 0) & (played["start"] < frame * (len(fine) - 1))]
    doubtful = _doubtful(played, search.confidence(found))
    leaps = [
        (n * search.step, first + a, first + b)
        for n, a, b in leaps_in(notes, found.path, search.step * found.pace)
    ]
    return Following(played, found.tuning, doubtful, found.shifts, leaps)


def _doubtful(notes: Notes, confidence: float) -> bool:
    starts, ends = notes["start"], notes["end"]
    if not len(starts):
        return True
    voices = np.sum(ends - starts) / (ends.max() - starts.min() + TINY)
    return bool(confidence < _luck(notes) + _BY_VOICE * min(voices, 3))


def _luck(notes: Notes) -> float:
    return float(_BY_LUCK / np.sqrt(len(np.unique(notes["start"]))))
