"""Fit the notes of a score to a magnitude spectrogram.

As in FASST III-E, a note is a harmonic pattern with an activity, which the score confines (Ewert
and Müller, "Using score-informed constraints for NMF-based source separation"). Here the pattern
also follows the note's true pitch from frame to frame. Partials that coincide are shared by each
part's timbre, which is learnt from its notes of nearby pitch. The cost is Kullback-Leibler's.
"""

import numpy as np

from audiosep.algorithms.loop import OnStep
from audiosep.dsp.smoothing import smoothed
from audiosep.guides.score import Notes
from audiosep.runtime.arrays import Real
from audiosep.tasks.scored.features import hertz

_EARLY_SECONDS, _LATE_SECONDS = 0.15, 0.25
"""How far a note may sound before and after its place in the alignment."""
_DRUM_SECONDS = 0.1
_PEAK_BINS, _OFFSETS = 0.8, np.arange(-3, 4)[:, None]
_DRIFTS = 0.012, 0.004
"""The width of a partial as a part of its frequency, before and after the pitch is found."""
_BEND = 1.035
_NEARBY_SEMITONES = 1.5
_OWN_TIMBRE = 0.8
"""How far a note may leave its part's timbre, once the pitches are found."""
_BREATH, _BREATH_HZ = 0.1, 80
"""A part's sound between its partials, against theirs, and the finest detail in it."""
_RELUCTANCE = 0.2
"""The penalty on the free components, which could otherwise play the notes as well."""
_FLOOR = 1e-6


class Partials:
    """The model. An *entry* is a note in one frame, and a *peak* is one partial of an entry."""

    def __init__(
        self, data: Real, bin_hz: float, times: Real, notes: Notes, tuning: float, count: int
    ) -> None:
        """`data` is (time, frequency), and a note has up to `count` partials."""
        self.data, self.notes, self._times, drum = data, notes, times, notes["drum"]
        ends = np.where(drum, notes["start"] + _DRUM_SECONDS, notes["end"])
        early, late = notes["start"][:, None] - times, times - ends[:, None]
        outside = np.maximum(early / _EARLY_SECONDS, late / _LATE_SECONDS)
        self._note, self._frame = np.nonzero(outside < 1)
        self._gate = np.exp(-3 * outside[self._note, self._frame].clip(0))
        self._gain = (
            self._gate * (data.sum(1) / (self._sum(self._frame, 1, len(data)) + 1))[self._frame]
        )

        self._written = self._pitch = hertz(notes["key"] + tuning)[self._note] / bin_hz
        numbers = np.arange(1.0, count + 1)
        audible = self._pitch[:, None] * numbers < data.shape[1] - 1
        self._entry, index = np.nonzero(audible & ~drum[self._note, None])
        self._number, self._slot = numbers[index], self._note[self._entry] * count + index
        self._timbre = np.tile(1 / numbers / np.sum(1 / numbers), (len(notes), 1))
        voices, self._voice = np.unique(notes["part"] * 128 + notes["key"], return_inverse=True)
        apart = np.abs(voices[:, None] - voices) / _NEARBY_SEMITONES
        self._alike = (voices[:, None] // 128 == voices // 128) * np.exp(-apart.clip(0, 20))

        # Each pitched part has one smooth spectrum, and so has each drum.
        kinds = notes["part"] * 129 + np.where(drum, notes["key"], 128)
        self._kinds, kind = np.unique(kinds, return_inverse=True)
        self._cell = kind[self._note] * len(data) + self._frame
        self._reach = max(round(_BREATH_HZ / bin_hz), 1)
        smooth = self._smooth(data.mean(0, keepdims=True)) + _FLOOR
        self._limits = np.where(self._kinds % 129 == 128, _BREATH, 1)[:, None]
        self._broad = self._limits * smooth / smooth.sum()
        self._rest: tuple[Real, Real]
        self._rest = np.zeros((len(data), 0), np.float32), np.zeros((0, data.shape[1]), np.float32)
        self._place(_DRIFTS[0])

    def fit(self, iterations: int, others: int, rng: np.random.Generator, on_step: OnStep) -> None:
        """Find the pitches, and then the notes' own timbres; with `others` free components."""
        for step in range(iterations):
            done = step / iterations
            model = self._harmonic() + self._levels().T @ self._broad.astype(np.float32) + _FLOOR
            if others and step == min(2, iterations - 1):
                self._start_rest(np.maximum(self.data - model, 0) + _FLOOR, others, rng)
            model += self._rest[0] @ self._rest[1]
            ratio = self.data / model
            on_step(float(np.mean(self.data * np.log(ratio + _FLOOR) - self.data + model)))
            self._update(ratio, done)

    def parts(self, count: int) -> Real:
        """Magnitudes (part, time, frequency), and last those of the free components."""
        found, levels = np.zeros((count + 1, *self.data.shape), np.float32), self._levels()
        for j in range(count):
            own = self._kinds // 129 == j
            found[j] = self._harmonic(self.notes["part"][self._note[self._entry]] == j)
            found[j] += levels[own].T @ self._broad[own]
        found[-1] = self._rest[0] @ self._rest[1]
        return found

    def refined(self) -> Notes:
        """The notes, from where each first to where it last has a good part of its usual level."""
        notes = self.notes.copy()
        usual = self._sum(self._note, self._gain * self._gate, len(notes))
        usual /= self._sum(self._note, self._gate, len(notes)) + _FLOOR
        loud = self._gain > 0.4 * usual[self._note]
        note, times = self._note[loud], self._times[self._frame[loud]]
        notes["start"][note], notes["end"][note] = np.inf, -np.inf
        np.minimum.at(notes["start"], note, times)
        np.maximum.at(notes["end"], note, times + np.median(np.diff(self._times)))
        return notes

    @staticmethod
    def _sum(index: np.ndarray, values: Real | float, size: int) -> Real:
        weights = np.broadcast_to(values, index.shape).ravel()
        return np.bincount(index.ravel(), weights, size).astype(float, copy=False)

    def _place(self, drift: float) -> None:
        """Put each peak at its multiple of the present pitch."""
        centres = self._pitch[self._entry] * self._number
        self._width = np.hypot(_PEAK_BINS, drift * centres).clip(0, 2.5).astype(np.float32)
        nearest = np.rint(centres).astype(int)
        self._distance = _OFFSETS.astype(np.float32) + (nearest - centres).astype(np.float32)
        self._shape = np.exp(-0.5 * (self._distance / self._width) ** 2)
        self._shape /= self._shape.sum(0)
        bins = self.data.shape[1]
        self._at = self._frame[self._entry] * bins + (nearest + _OFFSETS).clip(0, bins - 1)

    def _heights(self) -> Real:
        return self._gain[self._entry] * self._timbre.ravel()[self._slot]

    def _harmonic(self, peaks: np.ndarray | slice = slice(None)) -> Real:
        values = self._shape[:, peaks] * self._heights()[peaks]
        total = self._sum(self._at[:, peaks], values, self.data.size)
        return total.reshape(self.data.shape).astype(np.float32)

    def _levels(self) -> Real:
        levels = self._sum(self._cell, self._gain, len(self._kinds) * len(self.data))
        return levels.reshape(-1, len(self.data)).astype(np.float32)

    def _smooth(self, spectra: Real) -> Real:
        return smoothed(spectra, np.hanning(4 * self._reach + 1) / (2 * self._reach))

    def _start_rest(self, left: Real, count: int, rng: np.random.Generator) -> None:
        h = rng.uniform(0.5, 1.5, (len(left), count)).astype(np.float32) / count
        self._rest = (
            h,
            rng.uniform(0.5, 1.5, (count, left.shape[1])).astype(np.float32) * left.mean(0),
        )
        for _ in range(20):
            self._update_rest(left / (self._rest[0] @ self._rest[1]), spectra=False)
            self._update_rest(left / (self._rest[0] @ self._rest[1]), levels=False)

    def _update_rest(self, ratio: Real, *, levels: bool = True, spectra: bool = True) -> None:
        h, w = self._rest
        new_h = h * (ratio @ w.T) / w.sum(1) + 1e-9 if levels else h
        self._rest = new_h, w * (h.T @ ratio) / new_h.sum(0)[:, None] + 1e-9 if spectra else w

    def _update(self, ratio: Real, done: float) -> None:
        """One EM step, from the `ratio` of the data to the model."""
        heights, weighted = self._heights(), ratio.ravel()[self._at] * self._shape
        shares, entries, levels = weighted.sum(0) * heights, len(self._gain), self._levels()
        broad = (self._broad.astype(np.float32) @ ratio.T).ravel()[self._cell]
        self._gain = (self._sum(self._entry, shares, entries) + self._gain * broad) / (
            self._sum(self._entry, self._timbre.ravel()[self._slot], entries)
            + self._broad.sum(1)[self._cell // len(ratio)]
        )
        usual = self._note_mean(self._gain, self._gate) * self._gate  # Notes tend to hold a level.
        self._gain = self._gain**0.9 * usual**0.1

        self._broad = self._smooth(
            self._broad * (levels @ ratio) / (levels.sum(1)[:, None] + _FLOOR)
        )
        self._broad += _FLOOR / ratio.shape[1]
        self._broad *= np.minimum(3 * self._limits / self._broad.sum(1, keepdims=True), 1)
        self._update_rest(ratio / (1 + _RELUCTANCE))
        self._update_timbre(shares, _OWN_TIMBRE * (done >= 0.6))
        if done < 0.6:
            pull = self._number / self._width**2
            offset = self._sum(
                self._entry, (weighted * self._distance).sum(0) * heights * pull, entries
            )
            self._update_pitch(
                offset, self._sum(self._entry, shares * pull * self._number, entries)
            )
            self._place(_DRIFTS[0] * (_DRIFTS[1] / _DRIFTS[0]) ** min(2 * done, 1))

    def _note_mean(self, values: Real, weights: Real) -> Real:
        total = self._sum(self._note, weights, len(self.notes)) + 1e-30
        return (self._sum(self._note, values * weights, len(self.notes)) / total)[self._note]

    def _update_timbre(self, shares: Real, own: float) -> None:
        shape = self._timbre.shape
        heard = self._sum(self._slot, shares, self._timbre.size).reshape(shape)
        played = self._sum(self._slot, self._gain[self._entry], heard.size).reshape(shape) + _FLOOR
        alike = self._alike[:, self._voice]
        timbre = (1 - own) * (alike @ heard / (alike @ played))[self._voice] + own * heard / played
        self._timbre = (timbre + 1e-7) / (timbre + 1e-7).sum(1, keepdims=True)

    def _update_pitch(self, offset: Real, certainty: Real) -> None:
        """Towards the middle of what its peaks explain, or if that is little, the note's mean."""
        certainty = certainty + 1e-9
        found = self._pitch + 1.5 * offset / certainty
        doubt = 0.2 * self._note_mean(certainty, np.ones(len(certainty)))
        pitch = found * certainty + self._note_mean(found, certainty) * doubt
        self._pitch = (pitch / (certainty + doubt)).clip(
            self._written / _BEND, self._written * _BEND
        )
