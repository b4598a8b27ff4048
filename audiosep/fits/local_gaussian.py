"""Set up and fit the sources of the local Gaussian model, as a preset's tables say."""

import numpy as np

from audiosep.models import spatial
from audiosep.models.spectral import FLOOR
from audiosep.preset.schema.gaussian import GemFit, Spatial
from audiosep.run import Run
from audiosep.runtime.arrays import Real
from audiosep.solvers import gem
from audiosep.transforms.covariance import long_term, mean_power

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
