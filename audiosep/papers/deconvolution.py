"""One NMF2D for each source, fitted under the beta-divergence (Woo; Al Tmeme 2.4 and 2.5)."""

import numpy as np

from audiosep.algorithms import gem, nmf
from audiosep.algorithms.permutation import match
from audiosep.dsp.covariance import local_covariance
from audiosep.dsp.stft import HANN, Stft
from audiosep.models.fitted import FittedSource
from audiosep.models.nmf2d import Nmf2d, Order
from audiosep.models.spectral import FLOOR, Free
from audiosep.papers import nmf2d_models
from audiosep.papers.blend import about_blend
from audiosep.papers.local_gaussian import spatial_model
from audiosep.preset.schema.gaussian import Spatial
from audiosep.preset.schema.nmf2d import Deconvolution
from audiosep.record import factors_of, record
from audiosep.run import Run, Stems, numbered
from audiosep.runtime import threads
from audiosep.runtime.arrays import TINY, Complex, Real, energy, masks_of, shares

_WARM_UP = 30 * [1]

_PAPERS_RATE = 16_000
"""Woo's and Gao's. The level of their spectrograms, and so their weights, hold for this rate."""

_SETTLING = 0.25
"""The part of a fit that passes before beta adapts. Until the sources have formed, their dominance
says only which component is ahead, and a beta that follows it costs up to 1 dB."""


def split(run: Run, preset: Deconvolution, audio: Real, rough: Stems | None, name: str) -> Stems:
    """The parts of `audio`: one for each of any `rough` stems, or else for each source."""
    axis, names = preset.transform, rough.names if rough else numbered(preset.count or 2)
    stft, exponent = Stft.lasting(axis.window_ms, run.rate, HANN[axis.overlap]), axis.exponent
    bands, spectra = nmf2d_models.bands_of(preset.transform, stft), stft.forward(audio)

    def observe(power: Real) -> Real:
        """(channel or 1, band, time), from the power (channel, frequency, time)."""
        power = power if preset.spectral.channel_gains else power.mean(0, keepdims=True)
        return bands.pool(power, axis=1) ** (exponent / 2)

    data = observe(energy(spectra))
    data /= _papers_unit(stft) ** exponent if axis.level == "waveform" else data.mean() + TINY
    guides = None
    if rough is not None:  # Their share of this audio, which may be only a part of the mixture.
        heard = np.stack([observe(energy(one)) for one in stft.forward(rough.audio)])
        guides = shares(heard) * data
    count = len(names)
    run = nmf2d_models.with_order(run, preset.spectral, axis, count, data.mean(0) ** (2 / exponent))
    sizes = nmf2d_models.orders(run, preset.spectral, count)
    sharpness = np.inf if preset.filter.mask == "binary" else preset.filter.power / exponent
    together = preset.filter.mask == "wiener" and len(audio) > 1

    def attempt() -> tuple[list[Nmf2d], float]:
        models = _start(run, preset, data, guides, sizes)
        return models, _fit(run, preset, data, models, name)

    def cost(fitted: tuple[list[Nmf2d], float]) -> float:
        """Under the first beta, since costs under the different betas reached do not compare."""
        return nmf.divergence(data, _parts(fitted[0], data).sum(0), preset.fit.beta)

    def fit_once() -> tuple[Real, list[Nmf2d], float]:
        models, reached = min((attempt() for _ in range(preset.fit.tries)), key=cost)
        parts = _parts(models, data).mean(1, keepdims=True) if together else _parts(models, data)
        return masks_of(bands.spread(parts, axis=2), sharpness), models, reached

    total, models, reached = fit_once()
    for _ in range(1, preset.fit.starts):
        total += match(fit_once()[0], total) if guides is None else fit_once()[0]
    images: Complex = total / preset.fit.starts * spectra
    if together:
        images = _wiener(spectra, total[:, 0], stft.forward(rough.audio) if rough else images)
    stems = stft.inverse(images, audio.shape[1])

    sources = {
        stem: FittedSource(stem=stem, factors=factors_of(model))
        for stem, model in zip(names, models, strict=True)
    }
    hertz, about = bands.pool(stft.frequencies), _about(preset, rough is not None)
    kept = record(run, stft, hertz, sources, about, exponent=exponent, beta=reached)
    return Stems(stems, run.knowing(models=kept).known, names)


def _papers_unit(stft: Stft) -> float:
    """The magnitude in `stft` that is one in an unscaled FFT of Hann frames at the papers' rate."""
    hann_energy = 3 / 8 * stft.size * _PAPERS_RATE / stft.rate
    return float(np.sqrt(stft.rate / _PAPERS_RATE / hann_energy))


def _wiener(spectra: Complex, masks: Real, like: Complex) -> Complex:
    """Images with the powers that `masks` give, from where the images `like` are.

    Gains of magnitudes have no sign or phase, so the model's own cannot say that.
    """
    powers = shares(masks) * energy(spectra).mean(0) + FLOOR
    places = [spatial_model(local_covariance(one), Spatial()) for one in like]
    return gem.images(spectra, list(map(gem.Source, map(Free, powers), places)), -60)


def _about(preset: Deconvolution, started: bool) -> str:
    about = f"The fit at {preset.transform.window_ms:g} ms."
    if preset.fit.tries > 1:
        about += f" It has the lowest cost of {preset.fit.tries} tries."
    if preset.fit.starts > 1:
        about += f" It is the first of {preset.fit.starts} whose masks are averaged."
    return about + about_blend(started * preset.filter.rough_share)


def _parts(models: list[Nmf2d], data: Real) -> Real:
    """Each source's part of `data`."""
    return np.stack([model.power() for model in models]).reshape(-1, *data.shape)


def _fit(run: Run, preset: Deconvolution, data: Real, models: list[Nmf2d], name: str) -> float:
    """Returns the last beta. One that adapts is also left in the log, for the report."""
    fit, exponent = preset.fit, preset.transform.exponent
    on_step, magnitudes = run.log.record(name, fit.iterations), data.ravel() ** (1 / exponent)
    entry = run.log.fits[-1]

    def next_beta(iteration: int, old: float) -> float:
        if (steps := iteration - int(_SETTLING * fit.iterations)) < 0:
            return old
        parts = _parts(models, data).reshape(-1, data.size) ** (1 / exponent)
        kept = 0.95**steps
        entry["beta"] = new = kept * old + (1 - kept) * suited_beta(parts, magnitudes)
        return new

    nmf.fit(
        data.reshape(-1, data.shape[2]),
        models,
        beta=fit.beta,
        iterations=fit.iterations,
        tolerance=fit.tolerance,
        next_beta=next_beta if fit.adapt_beta else None,
        on_step=on_step,
    )
    return float(entry.get("beta", fit.beta))


def _start(
    run: Run, preset: Deconvolution, data: Real, guides: Real | None, sizes: list[Order]
) -> list[Nmf2d]:
    settings, kind = preset.spectral, preset.start.factors
    if guides is None:
        models = nmf2d_models.dealt(data.mean(0), sizes, settings, kind, run.rng)
        levels: Real = run.rng.uniform(0.5, 1.5, (len(sizes), len(data)))
    else:

        def build(job: tuple[Real, Order, np.random.Generator]) -> Nmf2d:
            return nmf2d_models.build(job[0].mean(0), job[1], settings, kind, _WARM_UP, job[2])

        models = threads.each(build, zip(guides, sizes, run.rng.spawn(len(sizes)), strict=True))
        levels = len(data) * shares(guides.sum((2, 3)), axis=1) + 1e-6
    if settings.channel_gains:
        for model, size, gains in zip(models, sizes, levels, strict=True):
            model.channel_gains = np.tile(gains[:, None], size.components).astype(np.float32)
    return models


def suited_beta(parts: Real, mixture: Real) -> float:
    """Woo 63 to 66, for the magnitudes of sources `parts` (source, bin) and of `mixture` (bin).

    Equation 66 is a reconstruction: the reciprocal of two thirds of the strongest source's
    dominance plus a third of the separability, both of which are at most one. Two equal sources
    that never overlap get 1.5. Beta falls towards 1 as one of them grows weak, and rises towards 3
    with overlap, which are the two trends that he draws from his table 2.
    """
    won = parts == parts.max(0)
    dominance = 1 - shares(~won @ mixture**2).min()
    own, rest = parts**2, (parts.sum(0) - parts) ** 2
    separability = max(((own - rest) * won).sum() / (own.sum() + TINY), 0)
    return 3 / max(float(2 * dominance + separability), 3 / 4)  # His limit is 4.
