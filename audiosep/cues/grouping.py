"""Group components or sub-sources into sources."""

from collections.abc import Callable

import numpy as np

from audiosep.models.spectral import Nmf
from audiosep.runtime.arrays import TINY, Index, Real, shares

_MEL_BANDS = 40
_COEFFICIENTS = 13
_TOP_HZ = 8000

_ATTACK_WEIGHT = 1.6
"""Against one coefficient's."""


def group_by_timbre(model: Nmf, frequencies: Real, sources: int, rng: np.random.Generator) -> Index:
    """The source of each component, from k-means on its MFCCs and on how sharply it attacks.

    The MFCCs of its magnitude spectrum are as in Spiertz and Gnann, "Source-filter based
    clustering for monaural blind source separation".
    Sources are numbered from the lowest spectral centroid up.
    """
    weights = model.bases.sum(0) * model.activations.sum(1) + TINY
    features = np.c_[_mfcc(model.bases, frequencies), _attack(model.activations)]
    features = (features - features.mean(0)) / (features.std(0) + 1e-9)
    features[:, -1] *= _ATTACK_WEIGHT
    labels = kmeans(features, weights, sources, rng, squared_distance)
    spectra = model.bases * model.activations.sum(1) @ np.eye(sources)[labels]
    centroids = frequencies @ spectra / (spectra.sum(0) + TINY)
    return np.argsort(np.argsort(centroids))[labels]


def kmeans(
    points: Real,
    weights: Real,
    groups: int,
    rng: np.random.Generator,
    measure: Callable[[Real, Real], Real],
) -> Index:
    """Labels from the best of several runs of weighted k-means on `points` (point, feature)."""
    starts = np.array([rng.permutation(len(points))[:groups] for _ in range(30)])
    centres = points[starts]
    for _ in range(15):
        distance = np.stack([measure(points[:, None], run) for run in centres])
        labels = distance.argmin(-1)  # (run, point)
        members = (np.eye(groups)[labels] * weights[:, None]).swapaxes(1, 2)
        centres = shares(members, axis=-1) @ points
    return labels[(distance.min(-1) @ weights).argmin()]


def kl_means(series: Real, groups: int, rng: np.random.Generator) -> Index:
    """Labels from k-means on the symmetric KL divergence between non-negative `series` (Gao 39)."""
    points = shares(series + 1e-3 * series.mean(1, keepdims=True), axis=1).astype(float)

    def divergence(a: Real, b: Real) -> Real:
        return ((a - b) * np.log(a / b)).sum(-1) / 2

    return kmeans(points, np.ones(len(points)), groups, rng, divergence)


def squared_distance(a: Real, b: Real) -> Real:
    return ((a - b) ** 2).sum(-1)


def _attack(h: Real) -> Real:
    """Near 1 for a struck note, which rises faster than it falls, and near 0 for a held one."""
    change = (h[:, 3:] - h[:, :-3]).astype(float) ** 3
    return change.sum(1) / (np.abs(change).sum(1) + TINY)


def _mfcc(bases: Real, frequencies: Real) -> Real:
    mel = np.log1p(frequencies / 700)
    position = mel / min(mel[-1], np.log1p(_TOP_HZ / 700)) * (_MEL_BANDS + 1)
    filters = np.maximum(1 - np.abs(position - np.arange(1, _MEL_BANDS + 1)[:, None]), 0)
    bands = filters @ bases
    levels = np.log(bands / (bands.max(0) + TINY) + 1e-2)
    cosines = np.cos(
        np.pi / _MEL_BANDS * np.outer(np.arange(_MEL_BANDS) + 0.5, np.arange(1, _COEFFICIENTS + 1))
    )
    return levels.T @ cosines
