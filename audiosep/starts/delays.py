"""Sources in a room: the mean of three estimates that fail in different places.

The direct paths alone are rough, but hold where one instrument owns a band. Clustering each
frequency learns the room's true response, but may misplace a band; a short window aligns more
surely, and a long one takes in more reverberation.
"""

from collections.abc import Callable

import numpy as np

from audiosep.algorithms import cacgmm, gem
from audiosep.algorithms.permutation import align, match
from audiosep.algorithms.tdoa import estimate_tdoas
from audiosep.dsp.covariance import local_covariance, long_term, mean_power, unpack
from audiosep.dsp.stft import Stft
from audiosep.models.spatial import FullRank, Tdoas
from audiosep.models.spectral import FLOOR, Free
from audiosep.run import Run, Stems
from audiosep.runtime import threads
from audiosep.runtime.arrays import Complex, Real

Clustering = Callable[[Complex, Real], Real]

_CLUSTERED_HZ = 8000
"""Above this there is too little energy to cluster by; the direct paths decide."""

_DIFFUSE = 0.3
"""Power of a source's reverberation against its direct sound."""

_CLUSTER_BANDS = (4, 8)
"""For each round of clustering, the number of bands within which classes share their activity."""


def rough_stems(run: Run, sources: int | None) -> Stems:
    run, paths = locate(run, sources)
    plans: list[tuple[float, Clustering | None]] = [(256, clustered), (128, clustered), (256, None)]
    long, short, direct = threads.each(lambda plan: room_stems(run, paths, *plan), plans)
    return Stems((direct + match(short, direct) + match(long, direct)) / 3, run.known)


def locate(run: Run, sources: int | None) -> tuple[Run, Tdoas]:
    """The direct paths, and the run knowing them."""
    paths = run.known.paths or estimate_tdoas(run.audio, run.rate, sources)
    return run.knowing(paths=paths, positions=paths.described()), paths


def room_stems(run: Run, paths: Tdoas, window_ms: float, clustering: Clustering | None) -> Real:
    stft = Stft.lasting(window_ms, run.rate)
    spectra = stft.forward(run.audio)
    observed = local_covariance(spectra)
    power = mean_power(observed) + FLOOR
    steering = paths.steering(stft.frequencies)
    direct = steering[..., None] * steering[:, :, None].conj()
    masks = cacgmm.classify(observed, direct + _DIFFUSE * _diffuse(observed, power, stft))
    if clustering:
        band = stft.band(0, _CLUSTERED_HZ)
        masks[:, band] = clustering(spectra[:, band], masks[:, band])

    model = []
    for mask in masks:
        spatial = FullRank.around(long_term(observed, mask / np.sqrt(power)))
        model.append(gem.Source(Free(mask * power + FLOOR), spatial))
    gem.fit(local_covariance(spectra, smoothing=0.3), model, iterations=4, noise_db=(-50, -50))
    return stft.inverse(gem.images(spectra, model, -50), run.audio.shape[1])


def _diffuse(observed: Real, power: Real, stft: Stft) -> Complex:
    """The coherence of the reverberation, without a geometry: the mixture's, over an octave."""
    channels, frames = len(observed), power.shape[1]
    local = unpack(long_term(observed, 1 / power)).real / (channels * frames)
    running = np.concatenate([0 * local[:1], np.cumsum(local, axis=0)])
    shifted = stft.frequencies + 30
    low, high = (np.searchsorted(shifted, shifted * ratio) for ratio in (0.6, 1.6))
    mean = (running[high] - running[low]) / (high - low)[:, None, None]
    return mean + 1e-4 * np.eye(channels) + 0j


def clustered(spectra: Complex, hint: Real) -> Real:
    """Masks from clustering each frequency, starting from the masks `hint`."""
    planes, masks = cacgmm.bearings(spectra), hint.copy()
    cacgmm.cluster(planes, masks, 10)
    masks = align(masks, hint)
    for bands in _CLUSTER_BANDS:
        for _ in range(3):
            parts = np.array_split(masks, min(bands, masks.shape[1]), axis=1)
            cacgmm.cluster(planes, masks, 2, np.stack([part.mean(1) for part in parts], axis=1))
    cacgmm.cluster(planes, masks, 6)
    return align(masks, hint)
