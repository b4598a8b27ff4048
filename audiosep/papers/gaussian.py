"""Multichannel separation with the local Gaussian model.

A blind start gives rough stems. Each round then fits a model to the mixture at every window,
starting from those stems, and averages the Wiener estimates. Going through the waveform lets
each window correct the errors of the others.
"""

from collections.abc import Sequence

import numpy as np

from audiosep.algorithms import gem, nmf
from audiosep.dsp.bands import Thinned
from audiosep.dsp.covariance import local_covariance, mean_power
from audiosep.dsp.stft import HANN, Stft
from audiosep.models.first_factors import random_nmf
from audiosep.models.nmf2d import Order
from audiosep.models.spectral import FLOOR, Free, Gradient, SpectralModel
from audiosep.papers import nmf2d_models
from audiosep.papers.local_gaussian import WARM_UP, fit_sources, polish, somewhere, spatial_model
from audiosep.preset import extensions
from audiosep.preset.schema.gaussian import MODELS, Gaussian
from audiosep.record import one_of, placed, record
from audiosep.run import Run, Stems, numbered
from audiosep.runtime import threads
from audiosep.runtime.arrays import Real
from audiosep.starts import start_from


def separate(run: Run, preset: Gaussian) -> Stems:
    windows = preset.transform.windows_ms
    run.log.plan(preset.fit.rounds * len(windows))
    stems = start_from(run, preset.start.method, preset.count)
    for _ in range(preset.fit.rounds):
        fits: list[Stems] = []
        for window in windows:
            run = run.after(last) if (last := fits[-1] if fits else stems) else run
            # Without a start, the first fit sets the order of the sources for the others.
            fits.append(_refit(run, preset, stems or last, window))
        stems = fits[-1]._replace(audio=np.mean([one.audio for one in fits], axis=0))
    assert stems is not None
    return polish(run, stems, preset.filter.polish_ms, preset.spatial, preset.fit.noise_db[1])


def _refit(run: Run, preset: Gaussian, rough: Stems | None, window_ms: float) -> Stems:
    stft = Stft.lasting(window_ms, run.rate, HANN[preset.transform.overlap])
    spectra, fit, settings = stft.forward(run.audio), preset.fit, preset.spectral
    names = rough.names if rough else numbered(preset.count or 2)
    observed = local_covariance(spectra, preset.transform.smoothing)
    linear = preset.transform.scale == "stft"
    bands = (
        Thinned.of(mean_power(observed))
        if linear
        else nmf2d_models.bands_of(preset.transform, stft)
    )
    observed, hertz = bands.pool(observed, axis=2), bands.pool(stft.frequencies)
    run = nmf2d_models.with_order(run, settings, preset.transform, len(names), mean_power(observed))
    sizes = nmf2d_models.orders(run, settings, len(names))

    def describe(job: tuple[Real, Order, np.random.Generator]) -> gem.Source:
        stem, size, rng = job
        covariance = bands.pool(local_covariance(stft.forward(stem)), axis=2)
        variances = _variances(preset, mean_power(covariance) + FLOOR, hertz, size, rng)
        return gem.Source(variances, spatial_model(covariance, preset.spatial))

    if rough:
        jobs = zip(rough.audio, sizes, run.rng.spawn(len(names)), strict=True)
        model = threads.each(describe, jobs)
    else:
        model = _unstarted(run, preset, observed, hertz, sizes)
    fit_sources(run, observed, model, fit, f"GEM, {window_ms:g} ms")
    images = gem.images(spectra, model, fit.noise_db[1], bands.spread)
    about = one_of(len(preset.transform.windows_ms), f"at {window_ms:g} ms")
    about += " The stems were then filtered by their own powers." * bool(preset.filter.polish_ms)
    if settings.model not in MODELS:  # Of an extension, only the variances are known.
        model = [one._replace(spectral=Free(one.spectral.power())) for one in model]
    kept = record(run, stft, hertz, placed(names, model), about)
    return Stems(stft.inverse(images, run.audio.shape[1]), run.knowing(models=kept).known, names)


def _unstarted(
    run: Run, preset: Gaussian, observed: Real, hertz: Real, sizes: list[Order]
) -> list[gem.Source]:
    """Sources that share out a start on the mixture (Al Tmeme 3.4.2), each at random gains."""
    power, settings = mean_power(observed) + FLOOR, preset.spectral
    models: Sequence[SpectralModel]
    if settings.model == "nmf":
        models = nmf2d_models.dealt(power, sizes, settings, preset.start.factors, run.rng)
    else:
        models = [_variances(preset, power / len(sizes), hertz, size, run.rng) for size in sizes]
    gains = run.rng.uniform(0.3, 1, (len(sizes), len(observed)))
    places = (somewhere(one, preset.spatial, len(power)) for one in gains)
    return list(map(gem.Source, models, places))


def _variances(
    preset: Gaussian, power: Real, hertz: Real, size: Order, rng: np.random.Generator
) -> SpectralModel:
    """The spectral model of a stem with `power`."""
    settings, start = preset.spectral, preset.start.factors
    if settings.model == "free":
        return Free(power)
    if settings.model != "nmf":
        return _Extension(settings.model, power, hertz, size.components, rng)
    if size.tau_max or size.phi_max or settings.sparsity != "none" or start != "random":
        return nmf2d_models.build(power, size, settings, start, WARM_UP, rng)
    model = random_nmf(power, size.components, rng)  # Plain NMF has a faster update.
    nmf.warm_up(power, model, WARM_UP)
    return model


class _Extension(SpectralModel):
    """Another package's model, which is shown a power and answers with its own.

    GEM moves a gain for each frequency out of the covariances. That is kept here, out of its sight.
    """

    factors = 1

    def __init__(
        self, name: str, power: Real, hertz: Real, components: int, rng: np.random.Generator
    ) -> None:
        self._model, self._gains = extensions.load("model", name), np.ones_like(power[:, :1])
        with self._model.blamed():
            # A generator of its own, since the sources are updated side by side.
            self._step = self._model.code(power.copy(), hertz.copy(), components, *rng.spawn(1))
        self._follow(power)

    def _follow(self, target: Real) -> None:
        with self._model.blamed():
            given = self._step(target / self._gains)
        self._own = np.maximum(self._model.checked(given, "variances", target.shape), FLOOR)

    def power(self) -> Real:
        return self._gains * self._own

    def update(self, factor: int, gradient: Gradient) -> None:
        self._follow(gradient.data)

    def rescale(self, gains: Real) -> None:
        self._gains *= gains[:, None]
