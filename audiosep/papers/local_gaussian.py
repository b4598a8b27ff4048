"""Set up and fit the sources of the local Gaussian model, as a preset's tables say."""

import numpy as np

from audiosep.algorithms import gem
from audiosep.dsp.covariance import local_covariance, long_term, mean_power
from audiosep.dsp.stft import Stft
from audiosep.models import spatial
from audiosep.models.spectral import FLOOR, Free
from audiosep.preset.schema.gaussian import GemFit, Spatial
from audiosep.run import Run, Stems
from audiosep.runtime import threads
from audiosep.runtime.arrays import TINY, Real

WARM_UP = 6 * [1] + 6 * [0]
"""Betas that bring a random NMF to a stem's power: KL finds the loud parts, IS the rest."""


def spatial_model(covariance: Real, place: Spatial) -> spatial.SpatialModel:
    """The model of the kind in `place` that is nearest to a stem's packed local `covariance`."""
    if place.mixing == "instantaneous":
        average = np.triu(covariance.sum((2, 3), dtype=float))[None]
    else:
        average = long_term(covariance, 1 / np.sqrt(mean_power(covariance) + FLOOR))
    rank = len(covariance) if place.rank == "full" else place.rank
    return spatial.nearest(average, rank, adaptive=place.adaptive)


def somewhere(gains: Real, place: Spatial, bins: int, width: float = 0.1) -> spatial.SpatialModel:
    """The model of the kind in `place` for a source with `gains` in the channels.

    Above rank 1, it also has `width` times as much diffuse power.
    """
    covariance = np.triu(np.outer(gains, gains)) / (np.mean(gains**2) + TINY)
    covariance += (width if place.rank != 1 else 1e-6) * np.eye(len(gains))
    rows = 1 if place.mixing == "instantaneous" else bins
    rank = len(gains) if place.rank == "full" else place.rank
    return spatial.nearest(np.tile(covariance, (rows, 1, 1)), rank, adaptive=place.adaptive)


def fit_sources(run: Run, observed: Real, model: list[gem.Source], fit: GemFit, name: str) -> None:
    """Run GEM as a preset's `fit` table says, and record it under `name`."""
    gem.fit(
        observed,
        model,
        iterations=fit.iterations,
        noise_db=fit.noise_db,
        tolerance=fit.tolerance,
        on_step=run.log.record(name, fit.iterations),
    )


def polish(run: Run, stems: Stems, window_ms: float, place: Spatial, noise_db: float) -> Stems:
    """Filter the mixture with the stems' own powers, which have detail that an NMF lacks."""
    if not window_ms:
        return stems
    stft = Stft.lasting(window_ms, run.rate)

    def describe(stem: Real) -> gem.Source:
        covariance = local_covariance(stft.forward(stem), smoothing=0.3)
        return gem.Source(Free(mean_power(covariance) + FLOOR), spatial_model(covariance, place))

    images = gem.images(stft.forward(run.audio), threads.each(describe, stems.audio), noise_db)
    return stems._replace(audio=stft.inverse(images, run.audio.shape[1]))
