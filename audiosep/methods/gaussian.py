"""Multichannel separation with the local Gaussian model.

A blind start gives rough stems. Each round then fits a model to the mixture at every window,
starting from those stems, and averages the Wiener estimates. Going through the waveform lets
each window correct the errors of the others.
"""

import numpy as np

from audiosep.initialise.factors import random_nmf
from audiosep.methods import nmf, starts
from audiosep.methods.auto import choose_route
from audiosep.methods.run import Run
from audiosep.models import spatial
from audiosep.models.spectral import FLOOR, Free, SpectralModel
from audiosep.recipe.schema.gaussian import Gaussian, GaussianSpectral, Spatial
from audiosep.recipe.schema.nmf import BlindNmf
from audiosep.runtime import threads
from audiosep.runtime.arrays import Real
from audiosep.solvers import beta, gem
from audiosep.transforms.covariance import local_covariance, long_term, mean_power
from audiosep.transforms.stft import Stft

_CUES = {"panned": "directions", "room": "delays", "timbre": "timbre"}

WARM_UP = 6 * [1] + 6 * [0]
"""Betas that bring a random NMF to a stem's power: KL finds the loud parts, IS the rest."""


def separate(run: Run, recipe: Gaussian, sources: int | None) -> Real:
    """Stems (source, channel, sample)."""
    windows = recipe.transform.windows_ms
    run.planned += recipe.fit.rounds * len(windows)
    stems = first_stems(run, recipe.start.method, sources)
    for _ in range(recipe.fit.rounds):
        stems = np.mean([_refit(run, recipe, stems, window) for window in windows], axis=0)
    return _polish(run, recipe, stems) if recipe.filter.polish_ms else stems


def first_stems(run: Run, cue: str, sources: int | None) -> Real:
    """Rough stems from a `cue`, which `auto` chooses."""
    if cue == "auto":
        cue = _CUES[choose_route(run, counted=True).preset]
    elif cue != "timbre" and len(run.audio) == 1:
        run.warnings.append(f"One channel of sound has no {cue}; the preset 'timbre' suits it.")
        cue = "timbre"
    if cue == "timbre":
        return nmf.separate(run, BlindNmf(), sources)
    return (starts.from_directions if cue == "directions" else starts.from_delays)(run, sources)


def spatial_model(covariance: Real, place: Spatial) -> spatial.SpatialModel:
    """The model of the kind in `place` that is nearest to a stem's packed local `covariance`."""
    if place.mixing == "instantaneous":
        average = np.triu(covariance.sum((2, 3), dtype=float))[None]
    else:
        average = long_term(covariance, 1 / np.sqrt(mean_power(covariance) + FLOOR))
    rank = len(covariance) if place.rank == "full" else place.rank
    return spatial.nearest(average, rank, adaptive=place.adaptive)


def _refit(run: Run, recipe: Gaussian, stems: Real, window_ms: float) -> Real:
    stft, fit = Stft.lasting(window_ms, run.rate), recipe.fit
    spectra = stft.forward(run.audio)
    model = _describe(run, stft, stems, recipe.spectral, recipe.spatial, smoothing=0)
    gem.fit(
        local_covariance(spectra, recipe.transform.smoothing),
        model,
        iterations=fit.iterations,
        noise_db=fit.noise_db,
        tolerance=fit.tolerance,
        on_step=run.record(f"GEM, {window_ms:g} ms", fit.iterations),
    )
    return stft.inverse(gem.images(spectra, model, fit.noise_db[1]), stems.shape[-1])


def _polish(run: Run, recipe: Gaussian, stems: Real) -> Real:
    """Filter the mixture with the stems' own powers, which have detail that an NMF lacks."""
    stft = Stft.lasting(recipe.filter.polish_ms, run.rate)
    model = _describe(run, stft, stems, GaussianSpectral("free"), recipe.spatial, smoothing=0.3)
    images = gem.images(stft.forward(run.audio), model, recipe.fit.noise_db[1])
    return stft.inverse(images, stems.shape[-1])


def _describe(
    run: Run, stft: Stft, stems: Real, spectral: GaussianSpectral, place: Spatial, smoothing: float
) -> list[gem.Source]:
    """The model of each stem."""

    def describe(job: tuple[Real, np.random.Generator]) -> gem.Source:
        stem, rng = job
        covariance = local_covariance(stft.forward(stem), smoothing)
        power = mean_power(covariance) + FLOOR
        variances: SpectralModel = Free(power)
        if spectral.model == "nmf":
            variances = random_nmf(power, spectral.components, rng)
            for divergence in WARM_UP:
                beta.sweep(power, [variances], divergence)
        return gem.Source(variances, spatial_model(covariance, place))

    return threads.each(describe, zip(stems, run.rng.spawn(len(stems)), strict=True))
