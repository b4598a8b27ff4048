"""Energy ratios that need no filters."""

import math

import numpy as np

from audiosep.runtime.signal import Signal

LIMIT_DB = 120.0
"""Figures stop here: beyond it they measure rounding, and JSON has no infinity."""

_CHUNK = 1 << 16


def dot(a: Signal, b: Signal) -> float:
    """The inner product of two signals (channel, sample), in float64."""
    parts = (slice(start, start + _CHUNK) for start in range(0, a.shape[1], _CHUNK))
    return math.fsum(np.vdot(np.asarray(a[:, k], float), np.asarray(b[:, k], float)) for k in parts)


def decibels(signal: float, noise: float) -> float:
    """A ratio of energies within the limit; NaN for 0 / 0."""
    least = max(signal, noise) * 10 ** (-LIMIT_DB / 10)
    return 10 * math.log10(max(signal, least) / max(noise, least)) if least > 0 else math.nan


def snr(reference: Signal, estimate: Signal, gain: float = 1) -> float:
    """The plain signal-to-noise ratio of `gain * estimate`, which is also its image SDR."""
    power = dot(reference, reference)
    error = power - 2 * gain * dot(reference, estimate) + gain**2 * dot(estimate, estimate)
    return decibels(power, error) if power else math.nan


def best_gain(reference: Signal, estimate: Signal) -> float:
    """The gain that brings `estimate` nearest to `reference`."""
    return dot(reference, estimate) / (dot(estimate, estimate) or 1)


def si_sdr(reference: Signal, estimate: Signal) -> float:
    """Le Roux, Wisdom, Erdogan and Hershey, "SDR: half-baked or well done?"; one gain in all."""
    target = best_gain(estimate, reference) ** 2 * dot(reference, reference)
    return decibels(target, dot(estimate, estimate) - target)
