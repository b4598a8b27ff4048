"""Build each source's NMF2D from the settings of a preset, for either solver."""

import numpy as np

from audiosep.algorithms import nmf
from audiosep.dsp.bands import Bands
from audiosep.dsp.stft import Stft
from audiosep.errors import PresetError
from audiosep.models.first_factors import random_nmf2d, svd2d
from audiosep.models.nmf2d import Nmf2d, Order
from audiosep.models.sparsity import Sparsity
from audiosep.papers.al_tmeme import order
from audiosep.papers.al_tmeme.order import infer, warm_start
from audiosep.preset.schema.nmf2d_model import Axis, Shifts
from audiosep.run import Run
from audiosep.runtime.arrays import Real


def bands_of(axis: Axis, stft: Stft) -> Bands:
    if axis.scale == "log":
        return Bands.logarithmic(stft.frequencies, axis.per_octave)
    return Bands(len(stft.frequencies))


def with_order(run: Run, settings: Shifts, axis: Axis, sources: int, power: Real) -> Run:
    """The run, knowing the order of the mixture's `power` if the `settings` leave any to `auto`."""
    if run.known.order or "auto" not in (settings.components, settings.tau_max, settings.phi_max):
        return run
    found = order.estimate(power, settings.threshold, run.rng, settings.estimator, axis.scale).order
    return run.knowing(order=order.for_each(found, sources, settings.estimator))


def orders(run: Run, settings: Shifts, sources: int) -> list[Order]:
    """Each source's order, for a run `with_order`."""
    columns = []
    for name in Order._fields:
        if (value := getattr(settings, name)) == "auto":
            value = getattr(run.known.order, name)
        values = value if isinstance(value, tuple) else (value,)
        if len(values) not in (1, sources):
            raise PresetError(
                f"'spectral.{name}' has {len(values)} values, but there are {sources} sources; "
                "give one for each, or one for all."
            )
        columns.append(values * (sources // len(values)))
    return [Order(*one) for one in zip(*columns, strict=True)]


def dealt(
    data: Real, sizes: list[Order], settings: Shifts, start: str, rng: np.random.Generator
) -> list[Nmf2d]:
    """One start on the mixture's `data` for all sources, dealt out so that they begin apart."""
    _, taus, phis = np.max(sizes, axis=0).tolist()
    total = Order(sum(size.components for size in sizes), taus, phis)
    whole = build(data, total, settings, start, [], rng)
    return whole.deal([(size.components, size.tau_max + 1, size.phi_max + 1) for size in sizes])


def build(
    data: Real,
    size: Order,
    settings: Shifts,
    start: str,
    warm_up: list[int],
    rng: np.random.Generator,
) -> Nmf2d:
    """A model started on `data` (frequency, time), then swept with each beta of `warm_up`."""
    if start == "gamma":
        model = infer(data, size, rng).model
    elif start == "kl":
        model = warm_start(data, size, rng)
        model.activations *= data.mean()
    else:
        model = (svd2d if start == "svd2d" else random_nmf2d)(data, size, rng)
    nmf.warm_up(data, model, warm_up)
    model.sparsity = Sparsity(settings.sparsity, settings.weight)
    return model
