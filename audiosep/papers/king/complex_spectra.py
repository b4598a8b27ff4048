"""What King's factorisations with phases share: each channel alone, seeded by KL-NMF."""

from collections.abc import Callable
from typing import Any

import numpy as np

from audiosep.algorithms.loop import OnStep
from audiosep.models.spectral import Nmf
from audiosep.papers.king import framewise
from audiosep.papers.king.dictionaries import (
    Estimate,
    Model,
    Spectra,
    factors_of,
    fit_weights,
    middle,
    separate_with,
)
from audiosep.preset.schema.supervised import Cmf, Cmfwisa, Cplca
from audiosep.run import Run, Stems
from audiosep.runtime.arrays import Complex, Real

Refine = Callable[[Spectra, list[Model], OnStep], Complex]
"""From one channel and its seeded models to each source's spectra (source, frequency, time)."""


def separate_by_channel(run: Run, preset: Cmf | Cmfwisa | Cplca, refine: Refine) -> Stems:
    def one_channel(heard: Spectra, x: Complex) -> tuple[Complex, list[Model]]:
        x, fit = x / (level := np.abs(x).mean() + np.float32(1e-20)), preset.fit
        atoms = [middle(one.at(heard.hertz), 1)[:, 0] ** (1 / one.exponent) for one in heard.bases]
        models = fit_weights(run, preset, np.abs(x), atoms, heard.sources, 1, fit.seed_iterations)
        on_step = run.log.record(preset.method.upper(), fit.iterations)
        return refine(heard._replace(values=x, level=level), models, on_step), models

    def estimate(heard: Spectra) -> Estimate:
        first, models = one_channel(heard, heard.values[0])
        images = np.stack([first, *(one_channel(heard, x)[0] for x in heard.values[1:])], 1)
        about = "The magnitudes of the complex fit to the first channel, without its phases."
        divergence = 1 if preset.method == "cplca" else 2
        return Estimate(images, list(map(factors_of, models)), heard.hertz, 1, divergence, about)

    run.log.plan(2 * len(run.audio))
    return separate_with(run, preset, estimate)


def frame_by_frame(
    x: Spectra, models: list[Model], fixed: list[Real], on_step: OnStep, **settings: Any
) -> Complex:
    """Fit the models side by side, with any `fixed` phases for the first of them."""
    atoms, active, weights, offset = [], [], [], 0
    for j, model in enumerate(models):
        if isinstance(model, Nmf):
            own, used, weight = model.bases.T, None, model.activations.T
        else:
            own, used, weight = model.atoms, model.active, model.weights
        atoms.append(own * np.exp(1j * fixed[j].astype(np.float32)) if j < len(fixed) else own)
        active.append(offset + (np.indices(weight.shape)[1] if used is None else used))
        weights.append(weight)
        offset += len(own)
    problem = framewise.Problem(
        np.ascontiguousarray(x.values.T),
        np.ascontiguousarray(np.concatenate(atoms), np.complex64),
        np.arange(len(models)).repeat([one.shape[1] for one in weights]),
        np.ascontiguousarray(np.hstack(active)),
        np.ascontiguousarray(np.hstack(weights), np.float32),
    )
    spectra, costs = framewise.fit(problem, **settings)
    for j, weight in enumerate(weights):
        weight[...] = problem.weights[:, problem.owners == j]
    for cost in costs:
        on_step(cost)
    return x.level * spectra.swapaxes(1, 2)
