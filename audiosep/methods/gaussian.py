"""Multichannel separation with the local Gaussian model.

A blind start gives rough stems. Each round then fits a model to the mixture at every window,
starting from those stems, and averages the Wiener estimates. Going through the waveform lets
each window correct the errors of the others.
"""

import numpy as np

from audiosep import starts
from audiosep.fits import nmf2d_models
from audiosep.fits.first_factors import random_nmf
from audiosep.fits.local_gaussian import WARM_UP, fit_sources, spatial_model
from audiosep.models.nmf2d import Order
from audiosep.models.spectral import FLOOR, Free, SpectralModel
from audiosep.preset.schema.gaussian import Gaussian
from audiosep.run import Run, Stems
from audiosep.runtime import threads
from audiosep.runtime.arrays import Real
from audiosep.solvers import beta, gem
from audiosep.transforms.bands import Thinned
from audiosep.transforms.covariance import local_covariance, mean_power
from audiosep.transforms.stft import Stft


def separate(run: Run, preset: Gaussian) -> Stems:
    windows = preset.transform.windows_ms
    run.log.plan(preset.fit.rounds * len(windows))
    stems = starts.rough_stems(run, preset.start.method, preset.count)
    for _ in range(preset.fit.rounds):
        fits = [stems]
        for window in windows:
            fits.append(_refit(run.after(fits[-1]), preset, stems.audio, window))
        stems = fits[-1]._replace(audio=np.mean([one.audio for one in fits[1:]], axis=0))
    if preset.filter.polish_ms:
        return stems._replace(audio=_polish(run, preset, stems.audio))
    return stems


def _refit(run: Run, preset: Gaussian, stems: Real, window_ms: float) -> Stems:
    stft, fit, settings = Stft.lasting(window_ms, run.rate), preset.fit, preset.spectral
    spectra = stft.forward(run.audio)
    observed = local_covariance(spectra, preset.transform.smoothing)
    linear = preset.transform.scale == "stft"
    bands = (
        Thinned.of(mean_power(observed))
        if linear
        else nmf2d_models.bands_of(preset.transform, stft)
    )
    observed = bands.pool(observed, axis=2)
    run = nmf2d_models.with_order(run, settings, len(stems), mean_power(observed))
    sizes = nmf2d_models.orders(run, settings, len(stems))

    def describe(job: tuple[Real, Order, np.random.Generator]) -> gem.Source:
        stem, size, rng = job
        covariance = bands.pool(local_covariance(stft.forward(stem)), axis=2)
        variances = _variances(preset, mean_power(covariance) + FLOOR, size, rng)
        return gem.Source(variances, spatial_model(covariance, preset.spatial))

    model = threads.each(describe, zip(stems, sizes, run.rng.spawn(len(stems)), strict=True))
    fit_sources(run, observed, model, fit, f"GEM, {window_ms:g} ms")
    images = gem.images(spectra, model, fit.noise_db[1], bands.spread)
    return Stems(stft.inverse(images, stems.shape[-1]), run.known)


def _variances(
    preset: Gaussian, power: Real, size: Order, rng: np.random.Generator
) -> SpectralModel:
    """The spectral model of a stem with `power`."""
    settings, start = preset.spectral, preset.start.factors
    if settings.model == "free":
        return Free(power)
    if size.tau_max or size.phi_max or settings.sparsity != "none" or start != "random":
        return nmf2d_models.build(power, size, settings, start, WARM_UP, rng)
    model = random_nmf(power, size.components, rng)  # Plain NMF has a faster update.
    beta.warm_up(power, model, WARM_UP)
    return model


def _polish(run: Run, preset: Gaussian, stems: Real) -> Real:
    """Filter the mixture with the stems' own powers, which have detail that an NMF lacks."""
    stft = Stft.lasting(preset.filter.polish_ms, run.rate)

    def describe(stem: Real) -> gem.Source:
        covariance = local_covariance(stft.forward(stem), smoothing=0.3)
        variances = Free(mean_power(covariance) + FLOOR)
        return gem.Source(variances, spatial_model(covariance, preset.spatial))

    model = threads.each(describe, stems)
    images = gem.images(stft.forward(run.audio), model, preset.fit.noise_db[1])
    return stft.inverse(images, stems.shape[-1])
