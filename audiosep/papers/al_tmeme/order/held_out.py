"""The order of an NMF2D on a log axis that best predicts bins which are left out of its fit."""

from typing import NamedTuple

import numpy as np

from audiosep.models.first_factors import random_nmf2d
from audiosep.models.nmf2d import (
    Order,
    fold_activations,
    fold_bases,
    stack_activations,
    stack_bases,
)
from audiosep.runtime import threads
from audiosep.runtime.arrays import TINY, Real, shares

_RUNGS = ([1, 2, 3, 4, 6, 8, 12, 16, 20], *2 * [[0, 1, 2, 3, 4, 6, 8, 10]])
"""The values that are tried for each field of an `Order`."""

_PRICES = (0.003, 0.002, 0.002)
"""What one more of each must gain, in nats per bin."""

_COMPONENTS = 4
"""Held while the shifts are chosen."""

_PRIOR = 0.2
_FLOOR = np.float32(1e-4)
_SWEEPS, _MOMENTUM = 100, 0.5


class Fit(NamedTuple):
    likelihood: float
    """Of a bin that was left out, on average, in nats."""
    w: Real
    h: Real

    @property
    def order(self) -> Order:
        return Order(self.w.shape[2], len(self.w) - 1, len(self.h) - 1)

    @property
    def merit(self) -> float:
        return self.likelihood - float(np.dot(_PRICES, self.order))

    def weights(self) -> Real:
        """The share of the bins that each (tau, phi, component) explains."""
        left, right = stack_bases(self.w, len(self.h)), stack_activations(self.h, len(self.w))
        explained = (left * (1 / (left @ right + _FLOOR) @ right.T)).sum(0, dtype=float)
        return shares(explained).reshape(len(self.w), len(self.h), -1)


class _Search:
    """A fit for each order that has been tried."""

    def __init__(self, trial: "_Trial", most: Order, rng: np.random.Generator) -> None:
        self.trial, self.most, self.rng, self.tried = trial, most, rng, dict[Order, Fit]()

    def ranked(self) -> list[Fit]:
        return sorted(self.tried.values(), key=lambda one: -one.merit)

    def afresh(self, orders: list[Order]) -> Fit:
        """The best, once those of the `orders` that are new are fitted from random factors."""
        new = dict.fromkeys(Order(*np.minimum(one, self.most).tolist()) for one in orders)
        models = [random_nmf2d(self.trial.data, o, self.rng) for o in new if o not in self.tried]
        fits = threads.each(lambda one: self.trial.fit(one.bases, one.activations), models)
        self.tried.update((fit.order, fit) for fit in fits)
        return self.ranked()[0]

    def climb(self, axis: int) -> Fit:
        """Move along one field of the order for as long as that helps."""
        best = self.ranked()[0]
        while (better := self.afresh(_beside(best.order, axis))) is not best:
            best = better
        return best


def search(power: Real, most: Order, rng: np.random.Generator) -> list[Fit]:
    """A fit to `power` (band, time) for each order tried, the best first.

    The shifts are chosen first, and then the components, as in Al Tmeme 5.3.5.
    A component for every note would predict better still, but would say nothing of instruments.
    Magnitudes are fitted, so that partials count for more than the noise, which has no pitch.
    """
    trial = _Trial(np.sqrt(power), _seen(power, rng))
    state = _Search(trial, most, rng)
    state.afresh([Order(_COMPONENTS, 0, phis) for phis in _RUNGS[2]])
    state.climb(1)
    state.climb(0)
    return state.ranked()


def _seen(power: Real, rng: np.random.Generator) -> Real:
    """Zero for a fifth of the bins, at random: a model could learn any pattern, and hide in it."""
    seen = rng.permutation(power.size) % 5 > 0
    return seen.reshape(power.shape).astype(np.float32)


def _beside(order: Order, axis: int) -> list[Order]:
    """The orders one rung down and up."""
    rungs, value = _RUNGS[axis], order[axis]
    values = [v for v in rungs if v < value][-1:] + [v for v in rungs if v > value][:1]
    return [order._replace(**{Order._fields[axis]: v}) for v in values]


class _Trial:
    """Magnitudes, of which only the bins `seen` are fitted.

    Each entry of a factor also sees `_PRIOR` bins at its component's mean. Otherwise it could fall
    to zero, and make a bin that was left out impossible.
    """

    def __init__(self, data: Real, seen: Real) -> None:
        self.data = (data / (data.mean() + TINY)).astype(np.float32) + _FLOOR
        self._seen, self._heard = seen, seen * self.data

    def fit(self, w: Real, h: Real) -> Fit:
        shifts = taus, phis = len(w), len(h)
        right = stack_activations(h, taus)
        w_step = h_step = np.ones(1, np.float32)
        for _ in range(_SWEEPS):
            left = stack_bases(w, phis)
            up, down = (fold_activations(left.T @ g, *shifts) for g in self._slope(left, right))
            h_step = _step(h, h.mean((0, 2), keepdims=True), up, down, h_step)
            right = stack_activations(h := h * h_step, taus)
            up, down = (fold_bases(g @ right.T, *shifts) for g in self._slope(left, right))
            w = w * (w_step := _step(w, w.mean((0, 1)), up, down, w_step))
        return Fit(self._likelihood(stack_bases(w, phis) @ right + _FLOOR), w, h)

    def _likelihood(self, model: Real) -> float:
        """That of errors whose variance is their mean KL divergence."""
        unseen = self._seen == 0
        x, y = self.data[unseen].astype(float), model[unseen]
        return -float(np.log(np.mean(x * np.log(x / y) - x + y) + _FLOOR)) / 2

    def _slope(self, left: Real, right: Real) -> tuple[Real, Real]:
        """The negative and positive parts of the gradient."""
        return self._heard / (left @ right + _FLOOR), self._seen


def _step(values: Real, mean: Real, up: Real, down: Real, last: Real) -> Real:
    """The multiplicative step, with momentum from the `last`."""
    ratio = (up + _PRIOR / values) / (down + _PRIOR / mean)
    return (ratio * last**_MOMENTUM).clip(1 / 3, 3)
