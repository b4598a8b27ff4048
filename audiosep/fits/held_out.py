"""The order of an NMF2D that best predicts bins which are left out of its fit."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from audiosep.fits.first_factors import random_nmf2d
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

_FIRST = Order(4, 2, 2)

_PRIORS = 1, 0.2
"""The one under which the first order predicts best is kept. Real sound takes the weakest."""

_TAIL = 10
"""Power follows a Lomax law of this shape. Under the exponential, a few onsets would decide."""

_FLOOR = np.float32(1e-4)
_KL_SWEEPS, _SWEEPS, _MOMENTUM = 100, 25, 0.5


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
    """The best fit so far for each order."""

    def __init__(self, trial: "_Trial", most: Order, rng: np.random.Generator) -> None:
        self.trial, self.most, self.rng, self.tried = trial, most, rng, dict[Order, Fit]()

    def ranked(self) -> list[Fit]:
        return sorted(self.tried.values(), key=lambda one: -one.merit)

    def best_with(self, starts: list[tuple[Real, Real]], kl_sweeps: int) -> Fit:
        for fit in threads.each(lambda start: self.trial.fit(*start, kl_sweeps), starts):
            self.tried[fit.order] = max(fit, self.tried.get(fit.order, fit), key=lambda f: f.merit)
        return self.ranked()[0]

    def afresh(self, orders: list[Order]) -> Fit:
        """The best, once those of the `orders` that are new are fitted from random factors."""
        new = dict.fromkeys(Order(*np.minimum(one, self.most).tolist()) for one in orders)
        models = [random_nmf2d(self.trial.data, o, self.rng) for o in new if o not in self.tried]
        return self.best_with([(one.bases, one.activations) for one in models], _KL_SWEEPS)

    def climb(self, axis: int) -> Fit:
        """Move along one field of the order for as long as that helps."""
        best = self.ranked()[0]
        while (better := self.afresh(_beside(best.order, axis))) is not best:
            best = better
        return best


def search(power: Real, most: Order, rng: np.random.Generator) -> list[Fit]:
    """A fit to `power` (frequency, time) for each order tried, the best first.

    Fits from random factors climb through the orders. Those often need spare components to get
    round a local optimum, so the best is then trimmed or grown, and fitted on.
    """
    seen, first = _seen(power, rng), random_nmf2d(power / (power.mean() + TINY), _FIRST, rng)
    trials = [_Trial(power, seen, prior) for prior in _PRIORS]
    fits = threads.each(lambda one: one.fit(first.bases, first.activations, _KL_SWEEPS), trials)
    chosen = int(np.argmax([fit.likelihood for fit in fits]))
    state, count = _Search(trials[chosen], most, rng), 0
    state.tried[_FIRST] = fits[chosen]
    while count < (count := len(state.tried)):
        state.climb(2)
        state.climb(0)
        components, taus, phis = state.climb(1).order
        fewer = [k for k in (2, 3) if k < components]  # The others may stand in for shifts.
        leaps = [Order(k, taus, (components * (phis + 1) - 1) // k) for k in fewer]
        state.afresh(
            [*leaps, Order(components, taus + 1, phis + 1), Order(components, taus, phis + 2)]
        )
    best = state.afresh([Order(most.components, 0, 0)])
    for _ in range(most.components // 2):
        before, best = best, state.best_with([(best.w, best.h), *_resized(best, most, rng)], 0)
        if best.order == before.order:
            break
    return state.ranked()


def search_notes(power: Real, most: Order, rng: np.random.Generator) -> list[Fit]:
    """The same on a log axis: the shifts first, and then the components, as in Al Tmeme 5.3.5.

    A component for every note would predict better still, but would say nothing of instruments.
    Magnitudes are fitted, so that partials count for more than the noise, which has no pitch.
    """
    trial = _Trial(np.sqrt(power), _seen(power, rng), _PRIORS[-1], magnitudes=True)
    state = _Search(trial, most, rng)
    state.afresh([Order(_FIRST.components, 0, phis) for phis in _RUNGS[2]])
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


def _resized(fit: Fit, most: Order, rng: np.random.Generator) -> Iterator[tuple[Real, Real]]:
    """With a component or shift fewer, one more component, or a new shift at each end.

    What varies least is dropped. A component that loses its first shift moves to make up for it.
    """
    _, w, h = fit
    if w.shape[2] > 1:
        kept = np.argsort(w.std((0, 1)) * h.std((0, 2)))[1:]
        yield w[..., kept], h[:, kept]
    if len(w) > 1:
        first = w[0].std(0) < w[-1].std(0)
        yield np.where(first, w[1:], w[:-1]), np.where(first[:, None], np.roll(h, 1, 2), h)
    if len(h) > 1:
        first = h[0].std(1) < h[-1].std(1)
        yield np.where(first, np.roll(w, 1, 1), w), np.where(first[:, None], h[1:], h[:-1])

    def padded(factor: Real) -> Real:
        ends = factor.mean() * rng.uniform(0.25, 0.75, (2, *factor.shape[1:])).astype(np.float32)
        return np.concatenate([ends[:1], factor, ends[1:]])

    if w.shape[2] < most.components:
        new_w, new_h = (
            rng.gamma(4, one.mean() / 6, one.shape).astype(np.float32) for one in (w, h)
        )
        yield np.concatenate([w, new_w[..., :1]], 2), np.concatenate([h, new_h[:, :1]], 1)
    if len(w) < most.tau_max:
        yield padded(w), np.roll(h, -1, 2)
    if len(h) < most.phi_max:
        yield np.roll(w, -1, 1), padded(h)


class _Trial:
    """Data, of which only the bins `seen` are fitted.

    Each entry of a factor also sees `prior` bins at its component's mean. Otherwise it could fall
    to zero, and make a bin that was left out impossible.
    """

    def __init__(self, data: Real, seen: Real, prior: float, *, magnitudes: bool = False) -> None:
        self.data = (data / (data.mean() + TINY)).astype(np.float32) + _FLOOR
        self._seen, self._prior, self._magnitudes = seen, prior, magnitudes
        self._heard = seen * self.data
        self._compressed = self._heard if magnitudes else seen * self.data**0.7

    def fit(self, w: Real, h: Real, kl_sweeps: int) -> Fit:
        """KL on compressed data finds the structure; for power, the likelihood is then raised."""
        shifts = taus, phis = len(w), len(h)
        right = stack_activations(h, taus)
        for kl, sweeps in ((True, kl_sweeps), (False, 0 if self._magnitudes else _SWEEPS)):
            w_step = h_step = np.ones(1, np.float32)
            for _ in range(sweeps):
                left = stack_bases(w, phis)
                up, down = (
                    fold_activations(left.T @ g, *shifts) for g in self._slope(left, right, kl)
                )
                h_step = self._step(h, h.mean((0, 2), keepdims=True), up, down, h_step, kl)
                right = stack_activations(h := h * h_step, taus)
                up, down = (fold_bases(g @ right.T, *shifts) for g in self._slope(left, right, kl))
                w = w * (w_step := self._step(w, w.mean((0, 1)), up, down, w_step, kl))
        return Fit(self._likelihood(stack_bases(w, phis) @ right + _FLOOR), w, h)

    def _likelihood(self, model: Real) -> float:
        """For magnitudes, that of errors whose variance is their mean KL divergence."""
        unseen = self._seen == 0
        x, y = self.data[unseen].astype(float), model[unseen]
        if self._magnitudes:
            return -float(np.log(np.mean(x * np.log(x / y) - x + y) + _FLOOR)) / 2
        return -float(np.mean((_TAIL + 1) * np.log1p(x / y / _TAIL) + np.log(y)))

    def _slope(self, left: Real, right: Real, kl: bool) -> tuple[Real, Real]:
        """The negative and positive parts of the gradient."""
        inverse = 1 / (left @ right + _FLOOR)
        if kl:
            return self._compressed * inverse, self._seen
        ratio = self._heard * inverse
        return (_TAIL + 1) * ratio / (_TAIL + ratio) * inverse, self._seen * inverse

    def _step(self, values: Real, mean: Real, up: Real, down: Real, last: Real, kl: bool) -> Real:
        """The multiplicative step, with momentum from the `last`."""
        ratio = (up + self._prior / values) / (down + self._prior / mean)
        return ((ratio if kl else ratio**0.7) * last**_MOMENTUM).clip(1 / 3, 3)
