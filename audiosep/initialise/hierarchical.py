"""Spatial covariances from bottom-up clustering in each frequency (Al Tmeme 4.4).

Duong, Vincent and Gribonval, "Under-determined reverberant audio source separation using a
full-rank spatial covariance model".
"""

import numpy as np

from audiosep.runtime.arrays import Complex, energy

_FRAMES = 96
"""The loudest of each frequency are clustered."""


def cluster_covariances(spectra: Complex, sources: int) -> Complex:
    """Covariances (source, frequency, channel, channel) of the largest clusters, in any order."""
    from scipy.cluster.hierarchy import fcluster, linkage  # Slow to import.

    channels, bins, _ = spectra.shape
    shapes = np.zeros((sources, bins, channels, channels), np.complex128)
    shapes += 1e-3 * np.eye(channels)
    for f in range(bins):
        x = spectra[:, f, np.argsort(-energy(spectra[:, f]).sum(0))[:_FRAMES]].T.astype(complex)
        x *= np.exp(-1j * np.angle(x[:, :1])) / (np.linalg.norm(x, axis=1, keepdims=True) + 1e-12)
        labels = fcluster(linkage(np.c_[x.real, x.imag], "average"), 4 * sources, "maxclust")
        for j, label in enumerate(np.argsort(-np.bincount(labels))[:sources]):
            members = x[labels == label]
            shapes[j, f] += members.T @ members.conj() / max(len(members), 1)
    return shapes
