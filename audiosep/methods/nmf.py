"""Blind separation by timbre: factorise the spectrogram, group the components, and mask."""

import numpy as np

from audiosep.initialise.factors import nndsvd, random_nmf
from audiosep.initialise.grouping import group_by_timbre
from audiosep.initialise.permutation import match
from audiosep.methods.run import Run
from audiosep.models.spectral import Nmf
from audiosep.recipe.schema.nmf import BlindNmf
from audiosep.runtime.arrays import TINY, Real, energy, shares
from audiosep.solvers import beta
from audiosep.transforms.stft import Stft

_DEFAULT_SOURCES = 2
"""Timbre alone cannot count sources."""


def separate(run: Run, recipe: BlindNmf, sources: int | None) -> Real:
    """Stems (source, channel, sample): the mean of a separation at each window."""
    windows = recipe.transform.windows_ms
    run.planned += len(windows)
    total = _separate_once(run, recipe, sources or _DEFAULT_SOURCES, windows[0])
    for window in windows[1:]:
        total += match(_separate_once(run, recipe, len(total), window), total)
    return total / len(windows)


def _separate_once(run: Run, recipe: BlindNmf, sources: int, window_ms: float) -> Real:
    stft, exponent = Stft.lasting(window_ms, run.rate), recipe.transform.exponent
    spectra = stft.forward(run.audio)
    data = energy(spectra).mean(0) ** (exponent / 2)
    data /= data.mean() + TINY

    start = nndsvd if recipe.start.method == "nndsvd" else random_nmf
    model = start(data, sources * recipe.spectral.components, run.rng)
    beta.fit(
        data,
        [model],
        beta=recipe.fit.beta,
        iterations=recipe.fit.iterations,
        tolerance=recipe.fit.tolerance,
        on_step=run.record(f"NMF, {window_ms:g} ms", recipe.fit.iterations),
    )

    magnitudes = Nmf(model.bases.astype(float) ** (1 / exponent), model.activations)
    labels = group_by_timbre(magnitudes, stft.frequencies, sources, run.rng)
    parts = np.stack([(model.bases * (labels == j)) @ model.activations for j in range(sources)])
    masks = shares((parts / (parts.max(0) + TINY)) ** (recipe.filter.power / exponent))
    return stft.inverse(masks[:, None] * spectra, run.audio.shape[1])
