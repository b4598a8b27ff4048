"""Separation with trained bases and phases: CMF, CMFWISA and complex PLCA (King 2.2, 4, 5)."""

import numpy as np

from audiosep.errors import InputError
from audiosep.methods.run import Run
from audiosep.methods.weights import Model, fit_weights, middle
from audiosep.models.bases import Bases
from audiosep.models.spectral import Nmf
from audiosep.recipe.schema.supervised import Cmf, Cmfwisa, Cplca, Trained
from audiosep.runtime.arrays import Complex, Real
from audiosep.solvers import cmfwisa, framewise
from audiosep.transforms.stft import Stft


def with_phases(run: Run, recipe: Trained, x: Complex, stft: Stft, sources: int) -> Complex:
    """Each source's spectra (source, frequency, time) in one channel `x`."""
    assert isinstance(recipe, Cmf | Cmfwisa | Cplca)
    hertz, fit = stft.frequencies[: len(x)], recipe.fit
    level = np.abs(x).mean() + np.float32(1e-20)
    x = x / level
    atoms = [middle(one.at(hertz), 1)[:, 0] ** (1 / one.exponent) for one in run.bases]
    models = fit_weights(run, recipe, np.abs(x), atoms, sources, 1, fit.seed_iterations)
    on_step = run.record(recipe.method.upper(), fit.iterations)

    if isinstance(recipe, Cmfwisa):

        def make_consistent(y: Complex) -> Complex:
            whole = np.pad(y, [(0, 0), (0, len(stft.frequencies) - len(x)), (0, 0)])
            return stft.forward(stft.inverse(whole, run.audio.shape[1]))[:, : len(x)]

        phases = np.tile(np.exp(1j * np.angle(x)), (sources, 1, 1))
        penalties = cmfwisa.Penalties(
            recipe.fit.sparsity, recipe.fit.consistency, recipe.fit.consistency_on == "weights"
        )
        cmfwisa.fit(
            x,
            models,
            phases,
            penalties,
            iterations=fit.iterations,
            make_consistent=make_consistent,
            on_step=on_step,
        )
        return level * phases * np.stack([model.power() for model in models])

    kind = recipe.fit.phases if isinstance(recipe, Cplca) else "basis"
    spectra, costs = framewise.fit(
        _problem(x, models, [_phases(one, hertz) for one in run.bases] if kind == "fixed" else []),
        kind,
        iterations=fit.iterations,
        rng=run.rng,
        sparsity=recipe.fit.sparsity if isinstance(recipe, Cmf) else 0,
        plca_steps=recipe.fit.plca_steps if isinstance(recipe, Cplca) else 0,
    )
    for cost in costs:
        on_step(cost)
    return level * spectra.swapaxes(1, 2)


def _phases(bases: Bases, hertz: Real) -> Real:
    if bases.phases is None:
        raise InputError(f"the bases '{bases.name}' have no phases; train them by copying.")
    bins = bases.phases.shape[1] - 1
    return bases.phases[:, np.minimum((hertz * bins / (bases.rate / 2)).round().astype(int), bins)]


def _problem(x: Complex, models: list[Model], phases: list[Real]) -> framewise.Problem:
    """The models side by side, with any fixed `phases` for the first of them."""
    atoms, active, weights, offset = [], [], [], 0
    for j, model in enumerate(models):
        if isinstance(model, Nmf):
            own, used, weight = model.bases.T, None, model.activations.T
        else:
            own, used, weight = model.atoms, model.active, model.weights
        atoms.append(own * np.exp(1j * phases[j].astype(np.float32)) if j < len(phases) else own)
        active.append(offset + (np.indices(weight.shape)[1] if used is None else used))
        weights.append(weight)
        offset += len(own)
    return framewise.Problem(
        np.ascontiguousarray(x.T),
        np.ascontiguousarray(np.concatenate(atoms), np.complex64),
        np.arange(len(models)).repeat([one.shape[1] for one in weights]),
        np.ascontiguousarray(np.hstack(active)),
        np.ascontiguousarray(np.hstack(weights), np.float32),
    )
