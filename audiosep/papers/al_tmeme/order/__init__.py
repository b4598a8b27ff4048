"""Estimate the number of components and shifts of an NMF2D (Al Tmeme 3.4, 3.6.4).

`estimate` takes an excerpt and tries orders on it: by `held_out` bins on a log axis, by `sampled`
fits on a linear one, or by the thesis's `gamma_process`. `for_each` turns that into a source's.
"""

from typing import NamedTuple

import numpy as np

from audiosep.models.nmf2d import Order
from audiosep.papers.al_tmeme.order import held_out, sampled
from audiosep.papers.al_tmeme.order.gamma_process import Posterior, infer, warm_start
from audiosep.preset.schema.nmf2d_model import Estimator
from audiosep.runtime import threads
from audiosep.runtime.arrays import Real

__all__ = ["MOST", "OrderEvidence", "estimate", "for_each", "infer", "marginals", "warm_start"]

MOST = Order(components=20, tau_max=10, phi_max=10)

_STRETCHES, _ROWS, _FRAMES = 6, 32, 320
"""The excerpt that is examined: so many stretches of so many rows, in the loudest frames."""

_LADDER = [
    *((20, 0, 0), (12, 0, 0), (8, 1, 1), (6, 3, 0), (6, 0, 3), (6, 3, 3), (5, 5, 5), (2, 10, 10))
]


class OrderEvidence(NamedTuple):
    order: Order
    weights: Real
    """Of the best fit: the share of the bins that each (tau, phi, component) explains."""
    bounds: dict[Order, float]
    """For each order tried, its evidence or likelihood per bin, less that of the best."""


def estimate(
    power: Real,
    threshold: float,
    rng: np.random.Generator,
    estimator: Estimator = "held-out",
    scale: str = "stft",
) -> OrderEvidence:
    """The order of `power` (frequency, time): what weighs `threshold` of the heaviest or more."""
    if estimator == "gamma":
        return _by_gamma_process(_excerpt(power), threshold, rng)
    search = held_out.search if scale == "log" else sampled.search
    best, *_ = fits = search(_excerpt(power), MOST, rng)
    weights, bounds = best.weights(), {one.order: one.likelihood - best.likelihood for one in fits}
    components, taus, phis = (np.flatnonzero(m >= threshold * m.max()) for m in marginals(weights))
    return OrderEvidence(
        Order(len(components), int(np.ptp(taus)), int(np.ptp(phis))), weights, bounds
    )


def for_each(order: Order, sources: int, estimator: Estimator) -> Order:
    """The order for each source, from the mixture's.

    The thesis shares the components out. But too few cost far more than too many, and nothing
    says that they divide equally, so otherwise each source gets them all.
    """
    share = sources if estimator == "gamma" else 1
    return order._replace(components=-(-order.components // share))


def _excerpt(power: Real) -> Real:
    """Stretches from the bottom of the band to its top, closer together low down."""
    if (spare := len(power) - _STRETCHES * _ROWS) > 0:
        skipped = (spare * np.linspace(0, 1, _STRETCHES) ** 3).astype(int)
        power = power[np.arange(_STRETCHES * _ROWS) + skipped.repeat(_ROWS)]
    starts = range(0, max(power.shape[1] - _FRAMES, 0) + 1, _FRAMES // 4)
    first = max(starts, key=lambda n: np.sqrt(power[:, n : n + _FRAMES]).sum())
    return np.ascontiguousarray(power[:, first : first + _FRAMES])


def _by_gamma_process(excerpt: Real, threshold: float, rng: np.random.Generator) -> OrderEvidence:
    """The thesis's estimator.

    One generous truncation settles on a single component with every shift. So several are tried,
    then the neighbours of the best, and the bound on the evidence chooses among them.
    """
    tried: dict[Order, Posterior] = {}

    def best_with(orders: list[Order]) -> Posterior:
        new = [order for order in dict.fromkeys(orders) if order not in tried]
        jobs = zip(new, rng.spawn(len(new)), strict=True)
        tried.update(zip(new, threads.each(lambda job: infer(excerpt, *job), jobs), strict=True))
        return max(tried.values(), key=lambda posterior: posterior.bound)

    best = best_with([Order(*one) for one in _LADDER])
    for _ in range(2):
        found = np.array(_active(best.weights, threshold))
        moves = [(1, 0, 0), (2, 1, 0), (2, 0, 1), (2, -1, -1)]
        best = best_with([Order(*np.clip(found + move, 0, MOST).tolist()) for move in moves])
    bounds = {order: (one.bound - best.bound) / excerpt.size for order, one in tried.items()}
    return OrderEvidence(_active(best.weights, threshold), best.weights, bounds)


def marginals(weights: Real) -> tuple[Real, Real, Real]:
    """The weight of each component, each time shift and each frequency shift."""
    return weights.sum((0, 1)), weights.sum((1, 2)), weights.sum((0, 2))


def _active(weights: Real, threshold: float) -> Order:
    components = marginals(weights)[0]
    kept = weights[..., components >= threshold * components.max()]
    # Each component may sit at its own offset, so count its shifts apart from the others'.
    taus, phis = (
        int(np.median((one >= threshold * one.max(0)).sum(0))) for one in (kept.sum(1), kept.sum(0))
    )
    return Order(kept.shape[2], taus - 1, phis - 1)
