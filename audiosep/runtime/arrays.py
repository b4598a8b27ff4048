"""Array types. Axes always come in the order (source, channel, frequency, time)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.floating[Any]]
Complex = NDArray[np.complexfloating[Any, Any]]
Index = NDArray[np.integer[Any]]

TINY = 1e-30
"""Keeps 0 / 0 finite. Every other floor is relative to the signal."""

_CACHED = 1 << 16
"""Values that stay in the cache between two steps."""


def energy(values: Complex) -> Real:
    """Squared magnitudes."""
    sizes: Real = np.abs(values)  # Quicker than squaring the parts, which are not contiguous.
    sizes *= sizes
    return sizes


def shares(parts: Real, axis: int = 0) -> Real:
    """Scale non-negative `parts` to add up to one along `axis`; equally where all are zero."""
    lifted = parts + TINY
    return lifted / lifted.sum(axis, keepdims=True)


def masks_of(parts: Real, sharpness: float) -> Real:
    """Masks that share each bin by `parts ** sharpness`; binary if that is infinite."""
    return shares((parts / np.maximum(parts.max(0), TINY)) ** sharpness)


def standardise(series: Real) -> Real:
    """Give the last axis zero mean and unit norm, so that dot products are correlations."""
    centred = series - series.mean(-1, keepdims=True)
    centred /= np.sqrt(np.einsum("...n,...n->...", centred, centred))[..., None] + 1e-12
    return centred


def spread(channels: int, most: int) -> Index:
    """At most so many of the channels, evenly, with the first and the last."""
    return np.linspace(0, channels - 1, min(channels, most)).round().astype(int)


def cached_spans(audio: Real) -> list[slice]:
    """Spans of the last axis, so short that what they take of `audio` stays in the cache."""
    samples = audio.shape[-1]
    step = max(_CACHED * samples // max(audio.size, 1), 1024)
    return [slice(start, min(start + step, samples)) for start in range(0, samples, step)]


def adjoint(matrices: Complex) -> Complex:
    return matrices.conj().swapaxes(-1, -2)


def scatter(spectra: Complex) -> Complex:
    """The sums over time of `x x^H` (frequency, channel, channel)."""
    parts = np.array_split(spectra.swapaxes(0, 1), -(-spectra.size // _CACHED))
    return np.concatenate([part @ adjoint(part) for part in parts])
