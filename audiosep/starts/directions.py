"""Panned sources: free variances, with rank-1 covariances at the directions."""

import numpy as np

from audiosep.algorithms import gem
from audiosep.algorithms.panning import find_directions
from audiosep.dsp.covariance import local_covariance, mean_power
from audiosep.dsp.stft import Stft
from audiosep.models.spatial import LowRank
from audiosep.models.spectral import FLOOR, Free
from audiosep.run import Run, Stems


def rough_stems(run: Run, sources: int | None) -> Stems:
    if not ((directions := run.known.directions) and len(directions.peaks)):
        directions = find_directions(run.audio, run.rate)
    gains = directions.gains(sources or max(directions.sources, 2))
    gains *= np.where(gains.sum(1, keepdims=True) < 0, -1, 1)
    run = run.knowing(
        directions=directions, positions=[{"gains": g} for g in gains.round(5).tolist()]
    )
    stft = Stft.lasting(128, run.rate)
    spectra = stft.forward(run.audio)
    observed = local_covariance(spectra, smoothing=0.5)
    power = mean_power(observed) / len(gains) + FLOOR
    mixing = gains[:, None, :, None] * np.sqrt(len(spectra)) + 0j
    model = [gem.Source(Free(power.copy()), LowRank(a, adaptive=False)) for a in mixing]
    gem.fit(observed, model, iterations=10, noise_db=(-60, -60))
    return Stems(stft.inverse(gem.images(spectra, model, -60), run.audio.shape[1]), run.known)
