"""What tells late reverberation from the sound that causes it.

A room fills the gaps after each sound, slows every fall in level but no rise, and makes the present
predictable from the past. Every feature is a ratio of powers or a correlation, so none depends on
the level. Frequencies are grouped as (band, bin), so that a band's features broadcast over its
bins.
"""

from typing import NamedTuple, Self

import numpy as np

from audiosep.dsp.stft import Stft
from audiosep.runtime.arrays import TINY, Complex, Real, energy

Cues = dict[str, Real]

BINS = 8
"""In a band: about 170 Hz, so that three bands always hold some of a voice's partials."""
_VOICE_HZ = 170, 3200
_UNDER_OWN, _UNDER_ALL = 1e-6, 1e-9
"""The least power, against the mean of its frequency and of all. Less is taken for silence."""
_FALL_FRAMES = 4
_STEEPEST = 0.02
"""The part of a band's changes in level that count as its steepest falls."""
_HELD_FRAMES = 12


class Powers(NamedTuple):
    """(band, bin, time), summed over the channels."""

    heard: Real
    left: Real
    """Of the prediction's error."""
    tail: Real
    """Of the prediction."""

    @classmethod
    def of(cls, left: Complex, tail: Complex) -> Self:
        """From spectra (channel, frequency, time)."""
        powers = np.zeros((3, *left.shape[1:]), np.float32)
        for one, other in zip(left, tail, strict=True):
            for power, spectrum in zip(powers, (one + other, one, other), strict=True):
                power += energy(spectrum)
        return cls(*map(in_bands, powers))


def in_bands(plane: Real) -> Real:
    """(frequency, time) as (band, bin, time). The last frequency is repeated to fill its band."""
    filled = np.pad(plane, [(0, -len(plane) % BINS), (0, 0)], "edge")
    return filled.reshape(-1, BINS, plane.shape[1])


class ReverbFeatures:
    """The features of one recording: `overall`, and those of each bin in some of the `bands`."""

    def __init__(self, powers: Powers, stft: Stft, known: dict[str, float]) -> None:
        """`known` has the overall features that need more than the `powers`."""
        self._powers = powers
        mean = powers.heard.mean(-1, keepdims=True)
        self._floor = _UNDER_OWN * mean + _UNDER_ALL * mean.mean() + TINY
        floor = _widened(self._floor)
        heard, left, tail = (_widened(one) + floor for one in powers)
        bins = stft.band(*_VOICE_HZ)
        voice = slice(bins.start // BINS, -(-bins.stop // BINS))

        fall, skew = _falls(np.log(heard))
        share = np.log(tail.mean(-1, keepdims=True) / heard.mean(-1, keepdims=True))
        before = np.log((_later(_summed(heard, 4), 4) + floor) / left)
        self.overall = known | {
            "all_tail": float(share[voice].mean()),
            "all_fall": float(fall[voice].mean()),
            "all_skew": float(skew[voice].mean()),
            "all_held": _held(powers.heard[voice], heard[voice]),
        }
        self._frames = {"frame_past": before[voice].mean(0, keepdims=True)}
        self._wide = {
            "band_heard": np.log(heard / left),
            "band_next": np.log((_later(left, -1) + floor) / left),
            "band_past": before,
            "band_beside": np.log(_beside(left) / left),
            "band_level": np.log(left / heard.mean(-1, keepdims=True)),
            "band_tail": share,
            "band_fall": fall,
        }
        self._wide_left = left

    def of_bins(self, bands: slice) -> Cues:
        """Mostly logarithms of a power over that which the prediction has left in the bin."""
        floor = self._floor[bands]
        heard, left, tail = (one[bands] + floor for one in self._powers)
        mean, twos = heard.mean(-1, keepdims=True), _summed(heard, 2)
        fours = twos + _later(twos, 2)
        eights = fours + _later(fours, 4)
        around = {
            "heard": heard,
            "tail": tail,
            "tail_around": _later(tail, 1) + _later(tail, -1),
            "last": _later(left, 1),
            "next": _later(left, -1),
            "past_2_to_3": _later(twos, 2),
            "past_4_to_7": _later(fours, 4),
            "past_8_to_15": _later(eights, 8),
            "coming_2_to_3": _later(twos, -3),
            "coming_4_to_7": _later(fours, -7),
            "band": self._wide_left[bands],
            "mean": mean,
        }
        own = np.log(left)
        return {
            **{name: np.log(power + floor) - own for name, power in around.items()},
            "mean_left": np.log(left.mean(-1, keepdims=True) / mean),
            "mean_tail": np.log(tail.mean(-1, keepdims=True) / mean),
            **{name: feature[bands] for name, feature in self._wide.items()},
            **self._frames,
            **{name: np.array(feature, np.float32) for name, feature in self.overall.items()},
        }


def _later(power: Real, frames: int) -> Real:
    """`power` delayed along its last axis, or brought forward, with zeros for what is unknown."""
    moved = np.zeros_like(power)
    if frames > 0:
        moved[..., frames:] = power[..., :-frames]
    else:
        moved[..., :frames] = power[..., -frames:]
    return moved


def _summed(power: Real, frames: int) -> Real:
    """Over each frame and those before it, `frames` in all."""
    return sum((_later(power, k) for k in range(1, frames)), power)


def _beside(bands: Real) -> Real:
    """The sum of each band's two neighbours."""
    padded = np.concatenate([bands[:1], bands, bands[-1:]])
    return padded[2:] + padded[:-2]


def _widened(power: Real) -> Real:
    """(band, 1, time): the power of each band, and half that of its neighbours."""
    bands = power.sum(1, keepdims=True)
    return bands + _beside(bands) / 2


def _falls(levels: Real) -> tuple[Real, Real]:
    """The logarithm of each band's steepest falls in `levels`, and the skewness of its changes.

    The ends are left out, where the recording was cut.
    """
    changes = levels[..., _FALL_FRAMES:] - levels[..., :-_FALL_FRAMES]
    if changes.shape[-1] <= 2 * _FALL_FRAMES:
        changes = np.zeros_like(levels)
    else:
        changes = changes[..., _FALL_FRAMES:-_FALL_FRAMES]
    steepest = np.quantile(changes, _STEEPEST, axis=-1, keepdims=True).astype(np.float32)
    squares = changes * changes
    spread = squares.mean(-1, keepdims=True) + 1e-3
    skew = (squares * changes).mean(-1, keepdims=True) / spread**1.5
    return np.log(0.05 - np.minimum(steepest, 0)), skew


def _held(power: Real, wide: Real) -> float:
    """The correlation of the spectrum's partials with those `_HELD_FRAMES` later."""
    partials = np.sqrt(power) - np.sqrt(wide / (2 * BINS))
    partials -= partials.mean((0, 1))
    return float(np.sum(partials * _later(partials, _HELD_FRAMES)) / (np.sum(partials**2) + TINY))
