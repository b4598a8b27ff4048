"""The NMF with trained bases that every supervised method begins with (King 2.1, 2.3)."""

from audiosep.initialise.factors import random_nmf
from audiosep.methods.run import Run
from audiosep.models.bases import Dictionary
from audiosep.models.spectral import Nmf
from audiosep.recipe.schema.supervised import Trained
from audiosep.runtime.arrays import Real
from audiosep.solvers import beta

Model = Dictionary | Nmf

_BEFORE_PRUNING = 10


def middle(spectra: Real, span: int) -> Real:
    """The middle `span` slices."""
    return spectra[:, spectra.shape[1] // 2 - span // 2 :][:, :span]


def fit_weights(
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
