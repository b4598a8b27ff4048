"""Non-negative matrix factorisation (NMF), and its kin, under the beta-divergence for any beta.

The updates are those of Fevotte and Idier, "Algorithms for nonnegative matrix factorization with
the beta-divergence": with their exponent, the cost never rises.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import count
from operator import methodcaller

import numpy as np

from audiosep.algorithms.loop import OnStep, iterate
from audiosep.algorithms.nmf.strips import BETAS, OFFSET, Sweeps
from audiosep.models.spectral import Gradient, Nmf, SpectralModel
from audiosep.runtime import threads
from audiosep.runtime.arrays import Real


def fit(
    data: Real,
    models: Sequence[SpectralModel],
    *,
    beta: float,
    iterations: int,
    tolerance: float = 0,
    weights: Real | None = None,
    next_beta: Callable[[int, float], float] | None = None,
    on_step: OnStep | None = None,
) -> list[float]:
    """Fit the sum of `models`, in place, to `data` (frequency, time) of about unit mean.

    Returns the mean divergence before each iteration.

    Args:
        beta: 0 is Itakura-Saito, 1 Kullback-Leibler, and 2 Euclidean.
        weights: how much each bin counts (frequency, time).
        next_beta: from an iteration's number and the last beta to its own.
        iterations, tolerance, on_step: as in `loop.iterate`.
    """
    if not next_beta and (plain := _plain(data, models, [beta], weights)):
        once = partial(plain.sweep, beta, _exponent(beta), costed=True)
        costs = iterate(once, iterations, tolerance, on_step)
        plain.finish()
        models[0].rescale(np.ones(1, np.float32))
        return costs
    numbers = count()

    def advance() -> float:
        nonlocal beta
        if next_beta:
            beta = next_beta(next(numbers), beta)
        cost = sweep(data, models, beta, weights, costed=True)
        for model in models:
            model.rescale(np.ones(1, np.float32))
        return cost

    return iterate(advance, iterations, tolerance, on_step)


def fit_under(
    measure: Callable[[Real, Real], Sequence[Real]],
    data: Real,
    model: SpectralModel,
    iterations: int,
    tolerance: float = 0,
    on_step: OnStep | None = None,
) -> list[float]:
    """`fit` under any divergence, by plain multiplicative steps, which may also raise it.

    `measure(data, power)` gives each bin's cost, and the negative and positive parts of its slope.
    """

    def improve(factor: int) -> float:
        power = model.power()
        cost, negative, positive = measure(data + OFFSET, power + OFFSET)
        model.update(factor, Gradient(negative, positive, 1, data, power))
        return float(cost.mean(dtype=float))

    def advance() -> float:
        costs = [improve(factor) for factor in range(model.factors)]
        model.rescale(np.ones(1, np.float32))
        return costs[0]

    return iterate(advance, iterations, tolerance, on_step)


def warm_up(data: Real, model: SpectralModel, betas: Sequence[float]) -> None:
    """Sweep `model` once under each of `betas`."""
    if plain := _plain(data, [model], betas):
        for beta in betas:
            plain.sweep(beta, _exponent(beta), costed=False)
        plain.finish()
    else:
        for beta in betas:
            sweep(data, [model], beta)


def _plain(
    data: Real, models: Sequence[SpectralModel], betas: Sequence[float], weights: Real | None = None
) -> Sweeps | None:
    """The fused update, if it applies."""
    first, *others = models
    if isinstance(first, Nmf) and not others and weights is None and set(betas) <= set(BETAS):
        return Sweeps(data, first)
    return None


def sweep(
    data: Real,
    models: Sequence[SpectralModel],
    beta: float,
    weights: Real | None = None,
    *,
    costed: bool = False,
) -> float:
    """Update every factor of every model once. If `costed`, return the divergence before that."""
    cost = 0.0
    for factor in range(max(model.factors for model in models)):
        power = _total(models)
        if costed and not factor:
            cost = divergence(data, power, beta, weights)
        due = [model for model in models if factor < model.factors]
        threads.each(methodcaller("update", factor, gradient(data, power, beta, weights)), due)
    return cost


def gradient(data: Real, power: Real, beta: float, weights: Real | None = None) -> Gradient:
    """The gradient of the divergence of `power` from `data`."""
    # Far from the usual betas, powers of quiet bins leave the range of float32.
    power = np.add(power, OFFSET, dtype=np.float32 if 0 <= beta <= 3 else np.float64)
    data, positive = data + OFFSET, power ** (beta - 1)
    if weights is not None:
        positive *= weights
    return Gradient(positive * data / power, positive, _exponent(beta), data, power)


def _exponent(beta: float) -> float:
    return 1 / (2 - beta) if beta < 1 else 1 / max(beta - 1, 1)


def divergence(data: Real, power: Real, beta: float, weights: Real | None = None) -> float:
    """The mean beta-divergence of `power` from `data`."""
    if beta in (0, 1):
        x = data + OFFSET
        ratio = (power + OFFSET) / x
        terms = 1 / ratio - 1 + np.log(ratio) if beta == 0 else x * (ratio - 1 - np.log(ratio))
    else:
        x, y = np.add(data, OFFSET, dtype=float), np.add(power, OFFSET, dtype=float)
        terms = (x**beta + y ** (beta - 1) * ((beta - 1) * y - beta * x)) / (beta * (beta - 1))
    return float((terms if weights is None else terms * weights).mean(dtype=float))


def _total(models: Sequence[SpectralModel]) -> Real:
    first, *rest = threads.each(methodcaller("power"), models)
    return sum(rest, first)
