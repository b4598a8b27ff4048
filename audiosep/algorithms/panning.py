"""The mixing gains of panned sources, from the bins where one sounds alone.

As in DEMIX, a bin counts by how near its local covariance is to rank one: Arberet, Gribonval and
Bimbot, "A robust method to count and locate audio sources in a multichannel underdetermined
mixture". The directions are then the peaks of a density, found by mean shift.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from audiosep.dsp.covariance import local_covariance, mean_power, unpack
from audiosep.dsp.gcc import phat
from audiosep.dsp.stft import Stft
from audiosep.runtime.arrays import TINY, Complex, Index, Real, energy

_WINDOW_MS = 64
_BAND_HZ = (30, 8000)

_POINTS = 4000
"""Bins drawn to stand for the recording."""

_WIDTH = np.radians(1.0)
"""How far a bin may stray from a source's direction and still count for it."""

_ECHO = 0.04
"""Half the share of the bins in which an echo is the loudest sound of its channel."""

_PERHAPS_DELAYED = 0.05
"""Rounding and noise shift the phases of fewer bins than this."""

_APART = np.radians(4.0)
"""Peaks nearer than this are one source."""

_BESIDE = 0.5
"""The lesser peaks of a panned mix hold at least this many bins for each delayed one.

One peak proves nothing, since a song's voice makes one too. Songs with a wide backing that has a
faint peak of its own reach 0.25; panned mixes are over 3, and over 0.75 in loud noise.
"""


class Directions(NamedTuple):
    """Peaks in the density of the bins' directions."""

    peaks: Real
    """Unit vectors of gains (peak, channel), the most prominent first."""
    sources: int
    """How many of the peaks stand out enough to be sources."""
    panned: bool
    """Whether the recording is made of point sources at two or more of those peaks."""
    delayed: float
    """The share of the bins whose channels clearly differ in phase, as no panned source's do."""
    explained: float = 0
    """The share of the bins that lie at the `sources`."""

    @property
    def differ_in_level(self) -> bool:
        """Whether sources stand apart by their gains, and not by their delays."""
        return self.sources >= 2 and self.delayed < _PERHAPS_DELAYED

    def gains(self, sources: int) -> Real:
        """The gains (source, channel) of the likeliest `sources` directions, left to right."""
        channels = self.peaks.shape[1]
        spare = _unit(np.cos(np.outer(np.arange(sources) + 0.5, 1 + np.arange(channels))))
        gains = np.concatenate([self.peaks, spare])[:sources]
        return gains[np.argsort(gains**2 @ np.arange(channels))]


def find_directions(audio: Real, rate: float) -> Directions:
    """The directions in `audio` (channel, sample), and whether it is made of panned sources."""
    covariance, impurity, weights = _bins(audio, rate)
    points = _main_axes(covariance, _draw(weights))
    peaks = _peaks(points)
    height, saddle = _relief(peaks, points)
    clear = (height > 2.5 * saddle) & (height - saddle > 0.004 * _POINTS)
    sharp = (height > 10 * saddle) & (height > 0.01 * _POINTS)
    order = np.lexsort(((saddle - height) / np.sqrt(height + saddle + TINY), ~clear))
    at_peak = _distance(peaks[clear], points) < (2 * _WIDTH) ** 2
    explained = at_peak.any(0).mean()
    beside = explained - at_peak.mean(1).max(initial=0)
    delayed = _delayed(covariance, impurity, weights)
    panned = bool(sharp.sum() >= 2 and explained > 0.35 and delayed < min(0.2, beside / _BESIDE))
    return Directions(peaks[order], int(clear.sum()), panned, delayed, float(explained))


def delayed_share(audio: Real, rate: float) -> float:
    """`Directions.delayed` alone."""
    return _delayed(*_bins(audio, rate))


def _bins(audio: Real, rate: float) -> tuple[Real, Real, Real]:
    """Each bin's covariance, how far that is from one source's, and the bin's weight."""
    stft = Stft.lasting(_WINDOW_MS, rate)
    covariance = local_covariance(stft.forward(audio)[:, stft.band(*_BAND_HZ)], smoothing=1)
    power = mean_power(covariance)
    twice = 2 - np.eye(len(audio), dtype=np.float32)
    square = np.einsum("ab,abfn,abfn->fn", twice, covariance, covariance)
    impurity = np.maximum(1 - square / ((len(audio) * power) ** 2 + TINY), 0)
    return covariance, impurity, power**0.35 / (impurity + 2e-3)


def _delayed(covariance: Real, impurity: Real, weights: Real) -> float:
    # Delays hardly show in the bass, where the loudest bins are: let every band speak.
    drawn = _draw(weights / (weights.mean(1, keepdims=True) + TINY) ** 0.75)
    off_real = (1 - np.abs((_main_axes(covariance, drawn) ** 2).sum(1))) / 2
    return float(np.mean(off_real > 2 * impurity.ravel()[drawn] + _WIDTH**2))


def has_echo(audio: Real, rate: float) -> bool:
    """Whether one of the first two channels holds a late copy of the other, as on a call.

    Panning alone makes their cross-correlation even, so look for a peak in its odd part.
    """
    stft = Stft.lasting(512, rate)
    left, right = stft.forward(audio[:2, : int(30 * rate)], stft.band(0, 4000).stop)
    if left.size < 20_000:
        return False
    floor = 1e-3 * (energy(left) + energy(right)) + 1e-7
    turned = phat(left * right.conj(), floor=floor).imag.mean(1)
    odd = np.abs(np.fft.irfft(1j * turned))
    return bool(odd.max() > max(_ECHO, 10 * odd.mean()))


def _draw(weights: Real) -> Index:
    """Flat indices of `_POINTS` bins, each drawn in proportion to its weight."""
    total = np.cumsum(weights, dtype=float)
    return np.searchsorted(total, (np.arange(_POINTS) + 0.5) / _POINTS * total[-1])


def _main_axes(covariance: Real, bins: Index) -> Complex:
    """Main eigenvectors (point, channel) of nearly rank-1 bins, by a step of power iteration."""
    matrices = unpack(covariance.reshape(*covariance.shape[:2], -1)[..., bins].transpose(2, 0, 1))
    column = matrices[np.arange(len(bins)), :, np.einsum("pii->pi", matrices.real).argmax(1)]
    return _unit(np.einsum("pab,pb->pa", matrices, column))


def _peaks(points: Complex) -> Real:
    """Local maxima of the density of `points` among real directions."""
    real = _unit(points.real)
    seeds = real[::8]
    density = _density(seeds, points)
    peaks: list[Real] = []
    for _ in range(24):
        peak = seed = seeds[density.argmax()]
        for width in (2, 2, 1, 1, 1, 0.5, 0.5, 0.25):  # Mean shift, ever more exact.
            weights = (1 + _distance(peak[None], points)[0] / (width * _WIDTH) ** 2) ** -2
            peak = _unit(real.T @ (weights * (real @ peak)))
        if not peaks or _distance(np.array(peaks), peak[None]).min() > _APART**2:
            peaks.append(peak)
        density[_distance(np.stack([seed, peak]), seeds).min(0) < (_APART / 2) ** 2] = 0
        if not density.any():
            break
    return np.array(peaks)


def _relief(peaks: Real, points: Complex) -> tuple[Real, Real]:
    """The density at each peak, and the least that must be crossed to reach a higher one."""
    height = _density(peaks, points)
    saddle = np.zeros_like(height)
    way = np.linspace(0, 1, 17)[1:-1, None]
    for k, peak in enumerate(peaks):
        higher = peaks[height > height[k]]
        for other in higher[np.argsort(-np.abs(higher @ peak))[:2]]:
            path = _unit((1 - way) * peak + way * np.copysign(1, other @ peak) * other)
            saddle[k] = max(saddle[k], _density(path, points).min())
    return height, saddle


def _unit(vectors: NDArray[Any]) -> NDArray[Any]:
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + TINY)


def _distance(gains: Real, points: Complex | Real) -> Real:
    """Squared sine of the angle between each of `gains` and each of `points`."""
    return np.maximum(1 - (gains @ points.real.T) ** 2 - (gains @ points.imag.T) ** 2, 0)


def _density(gains: Real, points: Complex) -> Real:
    """About how many of `points` lie at each of `gains`."""
    return (1 / (1 + (_distance(gains, points) / _WIDTH**2) ** 2)).sum(1)
