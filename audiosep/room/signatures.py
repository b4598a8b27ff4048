"""Tell apart talkers whose direct paths are alike, by the room's early response to each.

Every onset has a signature: its directions over all frequencies, less the reverberation's. Two
talkers on one path show as two unlike signatures that take turns. One talker's vowels and hisses
differ too, but do not take turns. After Laufer-Goldshtein, Talmon and Gannot, "Source counting and
separation based on simplex analysis".
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from audiosep.models.spatial import Paths
from audiosep.room.direct import direct_masks
from audiosep.runtime.arrays import TINY, Complex, Index, Real, adjoint, energy, spread
from audiosep.transforms.covariance import local_covariance
from audiosep.transforms.stft import Stft

_POOL = 4
"""Frames in a segment, which then lasts 64 ms."""
_MOST, _FEWEST = 400, 12
"""Segments to compare, and to make a talker."""
_UNLIKE = 0.6
"""The cosine between two talkers' signatures is under this."""
_TURNS = 0.5
"""Segments half a second apart agree by this much more than chance, where talkers take turns."""


class Talker(NamedTuple):
    path: int
    onsets: Real
    """Seconds at which it is the one heard on that path."""


def find_talkers(audio: Real, rate: float, paths: Paths) -> list[Talker]:
    """One or more for each of the `paths` in `audio` (channel, sample)."""
    stft, used = Stft.lasting(64, rate), spread(len(audio), 4)
    band = stft.band(200, 5000)
    spectra = stft.forward(audio[used])[:, band]
    if spectra.shape[2] < 4 * _POOL * _FEWEST:
        return [Talker(j, np.zeros(0)) for j in range(len(paths.gains))]
    signatures, weights = _signatures(spectra)
    near = Paths(paths.delays[:, used], paths.gains[:, used])
    owners = _pooled((direct_masks(spectra, stft.frequencies[band], near) * weights).sum(1))
    mass = owners.sum(0)
    clear = np.sort(np.argsort(-mass, kind="stable")[:_MOST])
    clear = clear[mass[clear] > 0.1 * np.quantile(mass, 0.9)]
    z, w = signatures[:, clear], _pooled(weights)[:, clear]
    apart = np.abs(clear[:, None] - clear) > 2  # Neighbours share their samples.
    products, overlaps = z.T @ z * apart, w.T @ w * apart

    def divide(own: Index) -> list[Index]:
        among = np.ix_(own, own)
        if (side := _two_talkers(products[among], overlaps[among], clear[own])) is None:
            return [own]
        return [one for half in sorted((own[side], own[~side]), key=min) for one in divide(half)]

    firsts = owners[:, clear].argmax(0)
    groups = [(j, own) for j in range(len(owners)) for own in divide(np.flatnonzero(firsts == j))]
    members = np.array([np.isin(range(len(clear)), own) for _, own in groups]).T
    for _ in range(4):  # Where paths are alike, they have dealt the segments out badly.
        likeness = _likeness(products, overlaps, members)[0]
        members = likeness >= likeness.max(1, keepdims=True)
    members &= likeness > 0.4 * np.quantile(likeness.max(1), 0.75)
    seconds = (clear * _POOL + 0.5) * stft.hop / rate
    return [Talker(j, seconds[own]) for (j, _), own in zip(groups, members.T, strict=True)]


def _signatures(spectra: Complex) -> tuple[Real, Real]:
    """Of each segment (feature, segment), and how much each bin (frequency, time) is an onset."""
    power = energy(spectra).mean(0) + np.float32(1e-9)
    before, floor = np.roll(power, 3, axis=1), np.quantile(power, 0.2, axis=1, keepdims=True)
    heard = (power / (power + 20 * floor + 1e-3 * power.mean(1, keepdims=True))).astype(np.float32)
    onset = np.maximum(1 - 2 * before / power, 0) * heard
    tail = np.maximum(1 - 2 * power / before, 0) * np.sqrt(heard) + np.float32(1e-6)
    unit = (spectra / np.sqrt(power)).swapaxes(0, 1)
    values, vectors = np.linalg.eigh((unit * tail[:, None] @ adjoint(unit)).astype(complex))
    scales = np.sqrt(np.abs(values) + 1e-3 * values[:, -1:] + 1e-12)
    white = adjoint(vectors / scales[:, None]).astype(np.complex64) @ unit
    white /= np.sqrt(energy(white).sum(1, keepdims=True) + np.float32(1e-12))
    planes = local_covariance(white.swapaxes(0, 1))
    planes *= np.sqrt(2 - np.eye(len(planes), dtype=np.float32))[..., None, None]
    planes -= (np.einsum("abfn,fn->abf", planes, tail) / tail.sum(1))[..., None]
    planes *= onset
    return _pooled(planes.reshape(-1, power.shape[1])), onset


def _pooled(rows: Real) -> Real:
    end = rows.shape[1] // _POOL * _POOL
    return np.sum([rows[:, k:end:_POOL] for k in range(_POOL)], axis=0)


def _likeness(products: Real, overlaps: Real, members: NDArray[np.bool_]) -> tuple[Real, Real]:
    """Of each segment to each group of `members` (segment, group); and the groups' cosines."""
    weights = members.astype(float)
    means = weights.T @ products @ weights / (weights.T @ overlaps @ weights + TINY)
    norms = np.sqrt(np.abs(means.diagonal())) + 1e-9
    return products @ weights / (overlaps @ weights + 1e-9) / norms, means / np.outer(norms, norms)


def _two_talkers(products: Real, overlaps: Real, times: Index) -> NDArray[np.bool_] | None:
    """The segments of one of them, if there are two."""
    if len(times) < 2 * _FEWEST:
        return None
    scale = np.sqrt(overlaps.sum(1, dtype=float)) + 1e-9
    side = np.linalg.eigh(products / scale / scale[:, None])[1][:, -2] > 0
    for _ in range(5):
        likeness, cosines = _likeness(products, overlaps, np.c_[side, ~side])
        side = likeness.argmax(1) == 0
    lags = np.abs(times[:, None] - times)
    later = (lags >= 4) & (lags <= 12)
    if min(side.sum(), (~side).sum(), later.sum()) < _FEWEST or cosines[0, 1] > _UNLIKE:
        return None
    chance = side.mean() ** 2 + (~side).mean() ** 2
    return side if (side[:, None] == side)[later].mean() > chance + _TURNS * (1 - chance) else None
