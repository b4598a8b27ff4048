"""Group the components of an NMF into sources by their timbre."""

import numpy as np

from audiosep.models.spectral import Nmf
from audiosep.runtime.arrays import TINY, Index, Real

_MEL_BANDS = 40
_COEFFICIENTS = 13
_TOP_HZ = 8000


def group_by_timbre(model: Nmf, frequencies: Real, sources: int, rng: np.random.Generator) -> Index:
    """The source of each component, from k-means on the MFCCs of its magnitude spectrum.

    Spiertz and Gnann, "Source-filter based clustering for monaural blind source separation".
    Sources are numbered from the lowest spectral centroid up.
    """
    weights = model.bases.sum(0) * model.activations.sum(1) + TINY
    labels = kmeans(_mfcc(model.bases, frequencies), weights, sources, rng)
    spectra = model.bases * model.activations.sum(1) @ np.eye(sources)[labels]
    centroids = frequencies @ spectra / (spectra.sum(0) + TINY)
    return np.argsort(np.argsort(centroids))[labels]


def kmeans(points: Real, weights: Real, groups: int, rng: np.random.Generator) -> Index:
    """Labels from the best of several runs of weighted k-means on `points` (point, feature)."""
    starts = np.array([rng.permutation(len(points))[:groups] for _ in range(30)])
    centres = points[starts]
    for _ in range(15):
        distance = ((points[:, None] - centres[:, None]) ** 2).sum(-1)  # (run, point, group)
        labels = distance.argmin(-1)
        members = (np.eye(groups)[labels] * weights[:, None]).swapaxes(1, 2)
        centres = members @ points / (members.sum(-1, keepdims=True) + TINY)
    return labels[(distance.min(-1) @ weights).argmin()]


def _mfcc(bases: Real, frequencies: Real) -> Real:
    mel = np.log1p(frequencies / 700)
    position = mel / min(mel[-1], np.log1p(_TOP_HZ / 700)) * (_MEL_BANDS + 1)
    filters = np.maximum(1 - np.abs(position - np.arange(1, _MEL_BANDS + 1)[:, None]), 0)
    bands = filters @ bases
    levels = np.log(bands / (bands.max(0) + TINY) + 1e-2)
    cosines = np.cos(
        np.pi / _MEL_BANDS * np.outer(np.arange(_MEL_BANDS) + 0.5, np.arange(1, _COEFFICIENTS + 1))
    )
    coefficients = levels.T @ cosines
    return coefficients / (coefficients.std(0) + 1e-9)
