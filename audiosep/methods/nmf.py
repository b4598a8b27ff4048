"""Blind separation by timbre: factorise the spectrogram, group the components, and mask."""

import numpy as np

from audiosep.initialise.factors import nndsvd, random_nmf
from audiosep.initialise.grouping import group_by_timbre
from audiosep.initialise.permutation import match
from audiosep.methods.run import Run
from audiosep.models.spectral import Nmf
from audiosep.recipe.schema.nmf import BetaFit, BlindNmf, NmfFilter, NmfSpectral, NmfTransform
from audiosep.runtime.arrays import TINY, Index, Real, energy, masks_of
from audiosep.solvers import beta
from audiosep.transforms.bands import Thinned
from audiosep.transforms.stft import Stft

CONSENSUS = BlindNmf(
    transform=NmfTransform(windows_ms=(96, 64, 80, 128, 160)),
    spectral=NmfSpectral(components=10),
    fit=BetaFit(tolerance=1e-4),
    filter=NmfFilter(polish_ms=128),
)
"""The start `timbre`. Groupings at different windows err in different places."""

_DEFAULT_SOURCES = 2
"""Timbre alone cannot count sources."""

_WARM_UP, _POLISH_ITERATIONS = 40, 20


def separate(run: Run, recipe: BlindNmf) -> Real:
    """Stems (source, channel, sample): the mean of a separation at each window."""
    sources = recipe.count
    windows, polish = recipe.transform.windows_ms, recipe.filter.polish_ms
    run.planned += len(windows) + bool(polish)
    total = _separate_once(run, recipe, sources or _DEFAULT_SOURCES, windows[0])
    for window in windows[1:]:
        total += match(_separate_once(run, recipe, len(total), window), total)
    stems = total / len(windows)
    return (stems + _separate_once(run, recipe, len(stems), polish, stems)) / 2 if polish else stems


def _separate_once(
    run: Run, recipe: BlindNmf, sources: int, window_ms: float, guides: Real | None = None
) -> Real:
    """Components are grouped after the fit, unless each source's are learnt first from `guides`."""
    stft, exponent, fit = Stft.lasting(window_ms, run.rate), recipe.transform.exponent, recipe.fit
    spectra, each = stft.forward(run.audio), recipe.spectral.components
    bands = Thinned.of(power := energy(spectra).mean(0))
    data = bands.pool(power) ** (exponent / 2)
    level = data.mean() + TINY
    start = nndsvd if recipe.start.method == "nndsvd" else random_nmf

    def learn(guide: Real) -> Nmf:
        part = bands.pool(energy(stft.forward(guide)).mean(0)) ** (exponent / 2) / level
        model = start(part, each, run.rng)
        beta.warm_up(part, model, _WARM_UP * [fit.beta])
        return model

    if guides is None:
        model, iterations = start(data / level, sources * each, run.rng), fit.iterations
    else:
        model, iterations = Nmf.join([learn(guide) for guide in guides]), _POLISH_ITERATIONS
    on_step = run.record(f"NMF{'' if guides is None else ' polish'}, {window_ms:g} ms", iterations)
    beta.fit(
        data / level,
        [model],
        beta=fit.beta,
        iterations=iterations,
        tolerance=fit.tolerance,
        on_step=on_step,
    )

    labels: Index = np.arange(sources).repeat(each)
    if guides is None:
        magnitudes = Nmf(
            bands.spread(model.bases.astype(float)) ** (1 / exponent), model.activations
        )
        labels = group_by_timbre(magnitudes, stft.frequencies, sources, run.rng)
    parts = np.stack([(model.bases * (labels == j)) @ model.activations for j in range(sources)])
    masks = bands.spread(masks_of(parts, recipe.filter.power / exponent), axis=1)
    return stft.inverse(masks[:, None] * spectra, run.audio.shape[1])
