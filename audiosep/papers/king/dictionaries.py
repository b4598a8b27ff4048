"""What the methods with trained bases share: the first NMF, and the masks (King 2.1, 3.2)."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from audiosep.algorithms import nmf
from audiosep.algorithms.gem.masks import masks_to_images
from audiosep.dsp.resample import extend
from audiosep.dsp.stft import HANN, Stft
from audiosep.guides.bases import TrainedSources
from audiosep.models.bases import Bases, Dictionary
from audiosep.models.first_factors import random_nmf
from audiosep.models.fitted import FittedSource
from audiosep.models.spectral import Nmf
from audiosep.preset.schema.supervised import Trained
from audiosep.record import record
from audiosep.run import Run, Stems
from audiosep.runtime.arrays import Complex, Real, energy, masks_of

Model = Dictionary | Nmf

_BEFORE_PRUNING = 10
_ALL = slice(None)


class Spectra(NamedTuple):
    """The mixture as far up as the bases reach, and what to find in it."""

    values: Complex
    hertz: Real
    stft: Stft
    bases: Sequence[Bases]
    sources: int
    level: float = 1
    """What `values` were divided by."""


class Estimate(NamedTuple):
    images: Complex
    """(source, channel, frequency, time)."""
    factors: list[dict[str, Real]]
    """Each source's, whose rows lie at `hertz`. The rest is as in a `FittedModel`."""
    hertz: Real
    exponent: float
    beta: float
    about: str


def factors_of(model: Model, rows: slice = _ALL, frames: slice = _ALL) -> dict[str, Real]:
    """These `rows` of `W`, and these `frames` of `H`."""
    if isinstance(model, Nmf):
        return {"W": model.bases[rows], "H": model.activations[:, frames]}
    weights = model.weights
    if model.active is not None:
        weights = np.zeros((len(weights), len(model.atoms)), np.float32)
        np.put_along_axis(weights, model.active, model.weights, axis=1)
    return {"W": model.atoms.T[rows], "H": weights[frames].T}


def separate_with(run: Run, preset: Trained, estimate: Callable[[Spectra], Estimate]) -> Stems:
    """Stems from an `estimate` of the images."""
    guide = run.guide(TrainedSources)
    names = guide.stems(preset.count)
    stft = Stft.lasting(guide.bases[0].window_ms, run.rate, HANN[preset.transform.overlap])
    band, x = stft.band(0, min(one.rate for one in guide.bases) / 2), stft.forward(run.audio)
    found = estimate(Spectra(x[:, band], stft.frequencies[band], stft, guide.bases, len(names)))
    parts, sources = (
        found.images,
        {
            name: FittedSource(stem=name, factors=own)
            for name, own in zip(names, found.factors, strict=True)
        },
    )
    settings = {"exponent": found.exponent, "beta": found.beta}
    run = run.knowing(models=record(run, stft, found.hertz, sources, found.about, **settings))
    masks = masks_of(np.sqrt(energy(parts).mean(1)), preset.filter.power)
    masks = np.stack([extend(mask, x.shape[1]) for mask in masks])
    if masked := preset.filter.synthesis == "sarmax":
        images = masks_to_images(x, masks, preset.filter.spatial_iterations)
    else:  # King 4.44 to 4.46; above the bases' range, masks.
        images = masks[:, None] * x
        images[:, :, band] = parts
    return Stems(stft.inverse(images, run.audio.shape[1]), run.known, names, add_up=masked)


def middle(spectra: Real, span: int) -> Real:
    """The middle `span` slices."""
    return spectra[:, spectra.shape[1] // 2 - span // 2 :][:, :span]


def fit_weights(
    run: Run,
    preset: Trained,
    data: Real,
    atoms: list[Real],
    sources: int,
    divergence: float,
    iterations: int,
) -> list[Model]:
    """Fit each source's `atoms`, and an NMF for each further source, to `data` of unit mean."""
    levels, settings = data.sum(0) / sources, preset.spectral
    models: list[Model] = [Dictionary(one, levels, settings.sharpening) for one in atoms]
    models += [
        random_nmf(data / sources, settings.components, run.rng) for _ in range(len(atoms), sources)
    ]
    on_step, early = run.log.record("NMF", iterations), min(iterations, _BEFORE_PRUNING)
    nmf.fit(data, models, beta=divergence, iterations=early, on_step=on_step)
    for model in models:
        if isinstance(model, Dictionary) and isinstance(settings.active, int):
            model.prune(settings.active)
    nmf.fit(data, models, beta=divergence, iterations=iterations - early, on_step=on_step)
    return models
