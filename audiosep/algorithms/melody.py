"""Track the pitch of the most salient harmonic sound."""

from typing import NamedTuple

import numpy as np

from audiosep.algorithms.viterbi import viterbi
from audiosep.models.patterns import combs, pitches
from audiosep.runtime.arrays import TINY, Real

_PER_SEMITONE = 5
_TOP_HZ = 4000
_WIDTH, _DRIFT = 0.8, 0.004

_LEAP = 12
"""A jump of any size, as between notes, costs no more than a glide over this many semitones."""

_REGISTER = 14
"""Deviation, in semitones, of a voice from its usual pitch."""


class Melody(NamedTuple):
    pitch: Real
    """Hertz in each frame."""
    salience: Real
    """How clearly it sounds there; about one on average."""


def track(magnitudes: Real, frequencies: Real, low: float, high: float, inertia: float) -> Melody:
    """The best path between `low` and `high` hertz, at a cost of `inertia` for each semitone."""
    candidates = pitches(low, high, _PER_SEMITONE)
    salience = saliences(magnitudes, frequencies, candidates)
    salience /= salience.max(0).mean() + TINY
    semitones, time = np.arange(len(candidates)) / _PER_SEMITONE, np.arange(salience.shape[1])
    transitions = -inertia * np.minimum(np.abs(semitones[:, None] - semitones), _LEAP)
    path = viterbi(salience, transitions)

    # Track again near the voice's own register, which mends leaps to the bass or the octave.
    weights = np.cumsum(np.bincount(path, salience[path, time] ** 2, len(candidates)))
    usual = semitones[np.searchsorted(weights, weights[-1] / 2)]
    salience *= np.exp(-0.5 * ((semitones - usual) / _REGISTER) ** 2)[:, None]
    path = viterbi(salience, transitions)
    return Melody(candidates[path], salience[path, time])


def saliences(magnitudes: Real, frequencies: Real, candidates: Real) -> Real:
    """How clearly (candidate, time) each pitch sounds in `magnitudes` (frequency, time)."""
    return np.maximum(_templates(frequencies, candidates).T @ magnitudes**0.6, 0)


def _templates(frequencies: Real, candidates: Real) -> Real:
    """Combs less their local mean, so that noise scores nothing; lower partials count more."""
    hertz = frequencies[:, None]
    deviation = np.hypot(_WIDTH * frequencies[1], _DRIFT * hertz)
    mean = np.minimum(2.5 * deviation / candidates, 1) * (hertz > 0.3 * candidates)
    templates = combs(frequencies, candidates, _WIDTH, _DRIFT) - mean
    templates *= (hertz < _TOP_HZ) / np.sqrt(1 + hertz / 500)
    return (templates / (np.linalg.norm(templates, axis=0) ** 0.7 + 1e-6)).astype(np.float32)
