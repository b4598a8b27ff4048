"""One NMF2D for each source, fitted under the beta-divergence (Woo; Al Tmeme 2.4 and 2.5)."""

from collections.abc import Callable

import numpy as np

from audiosep.cues.permutation import match
from audiosep.fits import nmf2d_models
from audiosep.models.nmf2d import Nmf2d, Order
from audiosep.preset.schema.nmf2d import Deconvolution
from audiosep.run import Run, Stems
from audiosep.runtime import threads
from audiosep.runtime.arrays import TINY, Real, energy, masks_of, shares
from audiosep.solvers import beta
from audiosep.transforms.stft import Stft

_WARM_UP = 30 * [1]


def blend(preset: Deconvolution, stems: Stems, rough: Real | None) -> Stems:
    """The two err in different places, so a mean of them tends to beat both."""
    if rough is None:
        return stems
    return stems._replace(audio=stems.audio + preset.filter.rough_share * (rough - stems.audio))


def split(
    run: Run, preset: Deconvolution, audio: Real, rough: Real | None, sources: int, name: str
) -> Stems:
    """The parts of `audio`: one for each of any `rough` stems, or else `sources` of them."""
    stft, exponent = Stft.lasting(preset.transform.window_ms, run.rate), preset.transform.exponent
    bands, spectra = nmf2d_models.bands_of(preset.transform, stft), stft.forward(audio)

    def observe(power: Real) -> Real:
        """(channel or 1, band, time), from the power (channel, frequency, time)."""
        power = power if preset.spectral.channel_gains else power.mean(0, keepdims=True)
        return bands.pool(power, axis=1) ** (exponent / 2)

    data = observe(energy(spectra))
    level = data.mean() + TINY
    data /= level
    guides = None
    if rough is not None:  # Their share of this audio, which may be only a part of the mixture.
        guides = shares(np.stack([observe(energy(one)) for one in stft.forward(rough)])) * data
    count = sources if guides is None else len(guides)
    run = nmf2d_models.with_order(run, preset.spectral, count, data.mean(0) ** (2 / exponent))
    sizes = nmf2d_models.orders(run, preset.spectral, count)
    sharpness = np.inf if preset.filter.mask == "binary" else preset.filter.power / exponent

    def masks() -> Real:
        parts = _fit(run, preset, data, _start(run, preset, data, guides, sizes), name)
        return masks_of(bands.spread(parts, axis=2), sharpness)

    total = masks()
    for _ in range(1, preset.fit.starts):
        total += match(masks(), total) if guides is None else masks()
    return Stems(stft.inverse(total / preset.fit.starts * spectra, audio.shape[1]), run.known)


def _fit(run: Run, preset: Deconvolution, data: Real, models: list[Nmf2d], name: str) -> Real:
    """Each source's part of `data`."""

    def parts() -> Real:
        return np.stack([model.power() for model in models]).reshape(-1, *data.shape)

    fit = preset.fit
    beta.fit(
        data.reshape(-1, data.shape[2]),
        models,
        beta=fit.beta,
        iterations=fit.iterations,
        tolerance=fit.tolerance,
        next_beta=_adapt(data, parts, preset.transform.exponent) if fit.adapt_beta else None,
        on_step=run.log.record(name, fit.iterations),
    )
    return parts()


def _start(
    run: Run, preset: Deconvolution, data: Real, guides: Real | None, sizes: list[Order]
) -> list[Nmf2d]:
    settings, kind = preset.spectral, preset.start.factors
    if guides is None:  # One start for all, dealt out, so that the sources begin apart.
        _, taus, phis = np.max(sizes, axis=0).tolist()
        total = Order(sum(size.components for size in sizes), taus, phis)
        whole = nmf2d_models.build(data.mean(0), total, settings, kind, [], run.rng)
        models = whole.deal([(s.components, s.tau_max + 1, s.phi_max + 1) for s in sizes])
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


def _adapt(data: Real, parts: Callable[[], Real], exponent: float) -> Callable[[int, float], float]:
    """Woo 63 to 66: move beta by each source's dominance and separability."""
    magnitudes = data.ravel() ** (1 / exponent)

    def next_beta(iteration: int, old: float) -> float:
        masks = masks_of(parts(), 2 / exponent).reshape(-1, data.size)
        own, rest = (masks * magnitudes) ** 2, ((1 - masks) * magnitudes) ** 2
        dominance = 1 - shares(rest.sum(1))
        separability = ((own - rest) * (masks == masks.max(0))).sum(1) / (own.sum(1) + TINY)
        target = np.sum(1 / 3 / dominance.clip(0.01) + 2 / 3 / separability.clip(0.01))
        kept = 0.95**iteration
        return float(kept * old + (1 - kept) * min(target, 4))

    return next_beta
