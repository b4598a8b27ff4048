"""Separation with trained bases: by magnitudes (King 2.1, 2.3), or with phases (2.2, 4, 5)."""

from collections.abc import Sequence

import numpy as np

from audiosep.errors import InputError, PresetError
from audiosep.initialise.factors import random_nmf
from audiosep.methods.masking import masks_to_images
from audiosep.methods.run import Run
from audiosep.models.bases import Bases, Dictionary, stack_frames, unstack_frames
from audiosep.models.spectral import Nmf
from audiosep.recipe.schema.supervised import Cmf, Cmfwisa, Cplca, Supervised, Trained
from audiosep.runtime.arrays import TINY, Complex, Real, energy, masks_of
from audiosep.solvers import beta, cmfwisa, framewise
from audiosep.transforms.bands import Bands
from audiosep.transforms.resample import extend
from audiosep.transforms.stft import Stft

Model = Dictionary | Nmf

_BEFORE_PRUNING = 10


def separate(run: Run, recipe: Trained) -> dict[str, Real]:
    """Stems (channel, sample): one for each of the bases, then any learnt from the mixture."""
    sources = recipe.count
    names = _names(run.bases, sources)
    stft = Stft.lasting(run.bases[0].window_ms, run.rate)
    band = stft.band(0, min(one.rate for one in run.bases) / 2)
    spectra = stft.forward(run.audio)
    if isinstance(recipe, Supervised):
        run.planned += 1
        magnitudes = _by_magnitude(
            run, recipe, spectra[:, band], stft.frequencies[band], len(names)
        )
        parts = magnitudes[:, None] * np.exp(1j * np.angle(spectra[:, band]))
    else:
        run.planned += 2 * len(spectra)
        parts = np.stack(
            [_with_phases(run, recipe, x, stft, len(names)) for x in spectra[:, band]], 1
        )

    masks = masks_of(np.sqrt(energy(parts).mean(1)), recipe.filter.power)
    masks = np.stack([extend(mask, spectra.shape[1]) for mask in masks])
    if recipe.filter.synthesis == "sirmax":  # King 4.44 to 4.46; above the bases' range, masks.
        images: Complex = masks[:, None] * spectra
        images[:, :, band] = parts
        run.adds_up = False
    else:
        images = masks_to_images(spectra, masks, recipe.filter.spatial_iterations)
    return dict(zip(names, stft.inverse(images, run.audio.shape[1]), strict=True))


def _names(bases: Sequence[Bases], sources: int | None) -> list[str]:
    if not bases:
        raise PresetError("it needs --bases; make them with train-bases.")
    first, names = bases[0], [one.name for one in bases]
    for other in bases[1:]:
        for key in ("window_ms", "exponent"):
            if getattr(first, key) != getattr(other, key):
                raise InputError(
                    f"the bases '{first.name}' and '{other.name}' cannot be combined: their {key} "
                    f"is {getattr(first, key):g} and {getattr(other, key):g}; train them alike."
                )
    learnt = (sources or max(len(bases), 2)) - len(bases)
    if learnt < 0:
        raise PresetError(f"{len(bases)} bases give more than {sources} stems; raise -n.")
    taken = {name.casefold() for name in names}
    spare = ["other"] * (learnt == 1) + [f"other_{k + 1}" for k in range(learnt + len(bases))]
    return names + [name for name in spare if name not in taken][:learnt]


def _middle(spectra: Real, span: int) -> Real:
    """The middle `span` slices."""
    return spectra[:, spectra.shape[1] // 2 - span // 2 :][:, :span]


def _factorise(
    run: Run,
    recipe: Trained,
    data: Real,
    atoms: list[Real],
    sources: int,
    divergence: float,
    iterations: int,
) -> list[Model]:
    """Fit each source's `atoms`, and an NMF for each further source, to `data` of unit mean."""
    levels, settings = data.sum(0) / sources, recipe.spectral
    models: list[Model] = [Dictionary(one, levels, settings.sharpening) for one in atoms]
    models += [
        random_nmf(data / sources, settings.components, run.rng) for _ in range(len(atoms), sources)
    ]
    on_step, early = run.record("NMF", iterations), min(iterations, _BEFORE_PRUNING)
    beta.fit(data, models, beta=divergence, iterations=early, on_step=on_step)
    for model in models:
        if isinstance(model, Dictionary) and isinstance(settings.active, int):
            model.prune(settings.active)
    beta.fit(data, models, beta=divergence, iterations=iterations - early, on_step=on_step)
    return models


def _by_magnitude(run: Run, recipe: Supervised, x: Complex, hertz: Real, sources: int) -> Real:
    """Each source's magnitudes (source, frequency, time)."""
    exponent, span = (
        run.bases[0].exponent,
        min(recipe.spectral.span, *(b.spectra.shape[1] for b in run.bases)),
    )
    per_erb = recipe.transform.per_erb
    bands = Bands.erb(hertz, per_erb) if per_erb else Bands(len(hertz))
    widths = bands.widths[:, None]

    def observe(power: Real) -> Real:
        """(frequency, ...) to (band, ...); a band weighs as much as its bins did."""
        return (bands.pool(power).reshape(bands.count, -1) ** (exponent / 2) * widths).reshape(
            -1, *power.shape[1:]
        )

    data = stack_frames(observe(energy(x).mean(0)), span)
    level = data.mean() + TINY
    atoms = [observe(_middle(one.at(hertz), span).T ** (2 / exponent)).T for one in run.bases]
    divergence = run.bases[0].beta if recipe.fit.beta == "auto" else recipe.fit.beta
    flat = [one.reshape(len(one), -1) for one in atoms]
    models = _factorise(run, recipe, data / level, flat, sources, divergence, recipe.fit.iterations)
    fitted = [unstack_frames(model.power(), span) * level / widths for model in models]
    return bands.spread(np.stack(fitted), axis=1) ** (1 / exponent)


def _with_phases(run: Run, recipe: Trained, x: Complex, stft: Stft, sources: int) -> Complex:
    """Each source's spectra (source, frequency, time) in one channel `x`."""
    assert isinstance(recipe, Cmf | Cmfwisa | Cplca)
    hertz, fit = stft.frequencies[: len(x)], recipe.fit
    level = np.abs(x).mean() + np.float32(1e-20)
    x = x / level
    atoms = [_middle(one.at(hertz), 1)[:, 0] ** (1 / one.exponent) for one in run.bases]
    models = _factorise(run, recipe, np.abs(x), atoms, sources, 1, fit.seed_iterations)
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
