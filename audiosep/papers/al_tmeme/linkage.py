"""Spatial covariances from bottom-up clustering in each frequency (Al Tmeme 4.4).

Duong, Vincent and Gribonval, "Under-determined reverberant audio source separation using a
full-rank spatial covariance model". They count a cluster's members. Here each weighs as much as
its magnitude, since pauses would otherwise make clusters of nothing but rounding error.
"""

import numpy as np

from audiosep.runtime.arrays import Complex, energy

_FRAMES = 96
"""The loudest of each frequency are clustered."""

_AUDIBLE = 1e-3
"""Of the mean power at its frequency, the least that a bin needs to take part."""


def cluster_covariances(spectra: Complex, sources: int) -> Complex:
    """Covariances (source, frequency, channel, channel) of the heaviest clusters, in any order."""
    from scipy.cluster.hierarchy import fcluster, linkage  # Slow to import.

    channels, bins, _ = spectra.shape
    shapes = np.zeros((sources, bins, channels, channels), np.complex128)
    shapes += 1e-2 * np.eye(channels)
    for f, power in enumerate(energy(spectra).sum(0)):
        frames = np.argsort(-power)[
            : min(np.sum(power > max(_AUDIBLE * power.mean(), 1e-7)), _FRAMES)
        ]
        if len(frames) < 2:
            continue
        x, weights = spectra[:, f, frames].T.astype(complex), np.sqrt(power[frames])
        x *= np.exp(-1j * np.angle(x[:, :1])) / weights[:, None]
        labels = fcluster(linkage(np.c_[x.real, x.imag], "average"), 4 * sources, "maxclust") - 1
        masses = np.bincount(labels, weights)
        for j, label in enumerate(np.argsort(-masses)[:sources]):
            shapes[j, f] += (x.T * weights * (labels == label)) @ x.conj() / masses[label]
    return shapes
