"""Multichannel separation with the local Gaussian model.

A blind start gives rough stems. Each round then fits a model to the mixture at every window,
starting from those stems, and averages the Wiener estimates. Going through the waveform lets
each window correct the errors of the others.
"""

import numpy as np
from msgspec.structs import replace

from audiosep.initialise.factors import Order, random_nmf
from audiosep.methods import nmf, shifts, starts
from audiosep.methods.auto import CUES, blind_route
from audiosep.methods.run import Run
from audiosep.models import spatial
from audiosep.models.spectral import FLOOR, Free, SpectralModel
from audiosep.recipe.schema.gaussian import Gaussian, GemFit, Spatial
from audiosep.runtime import threads
from audiosep.runtime.arrays import Real
from audiosep.solvers import beta, gem
from audiosep.transforms.bands import Thinned
from audiosep.transforms.covariance import local_covariance, long_term, mean_power
from audiosep.transforms.stft import Stft

WARM_UP = 6 * [1] + 6 * [0]
"""Betas that bring a random NMF to a stem's power: KL finds the loud parts, IS the rest."""


def separate(run: Run, recipe: Gaussian) -> Real:
    """Stems (source, channel, sample)."""
    sources = recipe.count
    windows = recipe.transform.windows_ms
    run.planned += recipe.fit.rounds * len(windows)
    stems = first_stems(run, recipe.start.method, sources)
    for _ in range(recipe.fit.rounds):
        stems = np.mean([_refit(run, recipe, stems, window) for window in windows], axis=0)
    return _polish(run, recipe, stems) if recipe.filter.polish_ms else stems


def first_stems(run: Run, cue: str, sources: int | None) -> Real:
    """Rough stems from a `cue`, which `auto` chooses."""
    if cue == "auto":
        cue = CUES[blind_route(run, counted=True).preset]
    if cue == "timbre" or len(run.audio) == 1:
        return nmf.separate(run, replace(nmf.CONSENSUS, sources=sources or "auto"))
    if cue == "directions":
        return starts.from_directions(run, sources)
    return starts.from_delays(run, sources, hierarchical=cue == "hierarchical")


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
        on_step=run.record(name, fit.iterations),
    )


def _refit(run: Run, recipe: Gaussian, stems: Real, window_ms: float) -> Real:
    stft, fit, settings = Stft.lasting(window_ms, run.rate), recipe.fit, recipe.spectral
    spectra = stft.forward(run.audio)
    observed = local_covariance(spectra, recipe.transform.smoothing)
    linear = recipe.transform.scale == "stft"
    bands = Thinned.of(mean_power(observed)) if linear else shifts.bands_of(recipe.transform, stft)
    observed = bands.pool(observed, axis=2)
    sizes = shifts.orders(run, settings, len(stems), mean_power(observed))

    def describe(job: tuple[Real, Order, np.random.Generator]) -> gem.Source:
        stem, size, rng = job
        covariance = bands.pool(local_covariance(stft.forward(stem)), axis=2)
        variances = _variances(recipe, mean_power(covariance) + FLOOR, size, rng)
        return gem.Source(variances, spatial_model(covariance, recipe.spatial))

    model = threads.each(describe, zip(stems, sizes, run.rng.spawn(len(stems)), strict=True))
    fit_sources(run, observed, model, fit, f"GEM, {window_ms:g} ms")
    return stft.inverse(gem.images(spectra, model, fit.noise_db[1], bands.spread), stems.shape[-1])


def _variances(
    recipe: Gaussian, power: Real, size: Order, rng: np.random.Generator
) -> SpectralModel:
    """The spectral model of a stem with `power`."""
    settings, start = recipe.spectral, recipe.start.factors
    if settings.model == "free":
        return Free(power)
    if size.tau_max or size.phi_max or settings.sparsity != "none" or start != "random":
        return shifts.build(power, size, settings, start, WARM_UP, rng)
    model = random_nmf(power, size.components, rng)  # Plain NMF has a faster update.
    beta.warm_up(power, model, WARM_UP)
    return model


def _polish(run: Run, recipe: Gaussian, stems: Real) -> Real:
    """Filter the mixture with the stems' own powers, which have detail that an NMF lacks."""
    stft = Stft.lasting(recipe.filter.polish_ms, run.rate)

    def describe(stem: Real) -> gem.Source:
        covariance = local_covariance(stft.forward(stem), smoothing=0.3)
        variances = Free(mean_power(covariance) + FLOOR)
        return gem.Source(variances, spatial_model(covariance, recipe.spatial))

    model = threads.each(describe, stems)
    images = gem.images(stft.forward(run.audio), model, recipe.fit.noise_db[1])
    return stft.inverse(images, stems.shape[-1])
