"""Estimate the number of components and shifts of an NMF2D (Al Tmeme 3.4, 3.6.4)."""

from typing import NamedTuple

import numpy as np

from audiosep.fits.gamma_process import Posterior, infer
from audiosep.models.nmf2d import Order
from audiosep.runtime import threads
from audiosep.runtime.arrays import Real

MOST = Order(components=12, tau_max=7, phi_max=7)

_ROWS, _FRAMES = 200, 320
"""The excerpt that is examined."""

_LADDER = [(12, 0, 0), (8, 1, 1), (6, 3, 0), (6, 0, 3), (6, 3, 3), (5, 5, 5), (4, 7, 7)]


class Evidence(NamedTuple):
    order: Order
    weights: Real
    """Of the best fit: the share of the bins that each (tau, phi, component) explains."""
    bounds: dict[Order, float]
    """For each truncation tried, how far its evidence per bin is below the best."""


def estimate(power: Real, threshold: float, rng: np.random.Generator) -> Evidence:
    """The order of `power` (frequency, time): what weighs `threshold` of the heaviest or more.

    One generous truncation settles on a single component with every shift. So several are tried,
    then the neighbours of the best, and the bound on the evidence chooses among them.
    """
    starts = range(0, max(power.shape[1] - _FRAMES, 0) + 1, _FRAMES // 4)
    first = max(starts, key=lambda n: np.sqrt(power[:_ROWS, n : n + _FRAMES]).sum())
    excerpt = np.ascontiguousarray(power[:_ROWS, first : first + _FRAMES])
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
    return Evidence(_active(best.weights, threshold), best.weights, bounds)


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
