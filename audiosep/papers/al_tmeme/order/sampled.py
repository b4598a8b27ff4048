"""The order of an NMF2D that is expected to predict new bins best.

The factors of each order are sampled under Gamma priors, whose shape is learnt. The samples give
the criterion of Watanabe, "Asymptotic equivalence of Bayes cross validation and widely applicable
information criterion in singular learning theory", which stands for leaving out each bin in turn.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from audiosep.models.nmf2d import (
    Order,
    fold_activations,
    fold_bases,
    stack_activations,
    stack_bases,
)
from audiosep.papers.al_tmeme.order.gamma_process import warm_start
from audiosep.papers.al_tmeme.order.held_out import Fit
from audiosep.runtime import threads
from audiosep.runtime.arrays import TINY, Real

_FIRST = [(1, 0, 0), (4, 0, 0), (20, 0, 0), (3, 2, 2), (3, 4, 4), (5, 5, 5)]
_FIRST += [(4, 5, 0), (4, 0, 5), (1, 2, 5)]

_LEAST_PRICE, _PRICE, _MOST_PRICE = 0.0003, 0.012, 0.01
"""One more component or shift must gain this part of what the model explains, in nats per bin."""

_NOISE = 0.002
"""Two runs of one order differ by up to this."""

_BURN, _KEPT = 70, 70
"""Sweeps before the samples count, and then."""

_FEW = 8
"""The most components that are tried with room for more shifts."""

_FLOOR = np.float32(1e-4)

Factors = tuple[Real, Real]
Attempt = Callable[[np.random.Generator], list[Fit]]


def search(power: Real, most: Order, rng: np.random.Generator) -> list[Fit]:
    """A fit to `power` (frequency, time) for each order tried, the best first."""
    x = (power / (power.mean() + TINY)).astype(np.float32) + _FLOOR
    fits: list[Fit] = []

    def afresh(order: Order, rng: np.random.Generator) -> list[Fit]:
        model = warm_start(x, order, rng)
        return [_sample(x, (model.bases, model.activations), rng, 2 * _BURN)]

    def onward(factors: Factors, rng: np.random.Generator) -> list[Fit]:
        return [_sample(x, factors, rng)]

    def regrown(factors: Factors, rng: np.random.Generator) -> list[Fit]:
        """With room on every side, a component takes over its shifted copies."""
        w, h = factors
        spare = np.subtract(most[1:], (len(w) - 1, len(h) - 1)) // 2
        wide = _sample(x, _padded(w, h, min(1, spare[0]), min(3, spare[1])), rng, 2 * _BURN)
        sizes = sorted({_needed(wide, share) for share in (0.25, 0.5)})
        return [wide, *(_sample(x, _cut(wide, *size), rng) for size in sizes)]

    def best_after(attempts: list[Attempt]) -> Fit:
        jobs = zip(attempts, rng.spawn(len(attempts)), strict=True)
        for found in threads.each(lambda job: job[0](job[1]), jobs):
            fits.extend(found)
        explained = 1 + max(one.likelihood for one in fits)
        price = min(_LEAST_PRICE + _PRICE * explained, _MOST_PRICE)
        fits.sort(key=lambda one: price * _size(one.order) - one.likelihood)
        return fits[0]

    best = best_after([partial(afresh, Order(*np.minimum(o, most).tolist())) for o in _FIRST])
    for _ in range(most.components):
        before, count = best, best.order.components
        best = best_after([partial(onward, one) for one in _neighbours(best, most)])
        if best.order == before.order:
            sizes = sorted({count, count - 1, count // 2, count // 4} & {*range(1, _FEW + 1)})
            leaps = [partial(afresh, _leap(best.order, k, most)) for k in sizes if k < count]
            best = best_after([*leaps, *(partial(regrown, _distinct(best, k)) for k in sizes)])
        if best.order == before.order and best.likelihood < before.likelihood + _NOISE:
            break
    return [one for k, one in enumerate(fits) if one.order not in [f.order for f in fits[:k]]]


def _size(order: Order) -> float:
    """Twice the components can stand in for half the shifts, so those are the cheaper."""
    return 2.5 * float(np.log(order.components)) + order.tau_max + order.phi_max


def _leap(order: Order, count: int, most: Order) -> Order:
    """With only `count` components, and frequency shifts in place of the others."""
    phis = order.components * (order.phi_max + 1) // count
    return Order(count, order.tau_max, min(phis, most.phi_max))


def _sample(x: Real, factors: Factors, rng: np.random.Generator, burn: int = _BURN) -> Fit:
    """The criterion for each bin, and the posterior means.

    Near the present model, the exponential likelihood has the slope and curvature of a Poisson
    one. So an entry is drawn as in Gibbs sampling of that: first a count, then from a Gamma law.
    """
    (w, h), shape = factors, 0.5
    shifts = taus, phis = len(w), len(h)
    sums = [np.zeros(one.shape) for one in (x, x, w, h)]

    def drawn(values: Real, up: Real, down: Real, mean: Real) -> Real:
        draws = rng.standard_gamma(shape + rng.poisson(np.minimum(values * up, 1e9)))
        return (draws / (down + shape / mean) + 1e-9).astype(np.float32)

    right = stack_activations(h, taus)
    for sweep in range(burn + _KEPT):
        left = stack_bases(w, phis)
        inverse = 1 / (left @ right + _FLOOR)
        up, down = (fold_activations(left.T @ g, *shifts) for g in (x * inverse**2, inverse))
        h = drawn(h, up, down, h_mean := h.mean((0, 2), keepdims=True))
        inverse = 1 / (left @ (right := stack_activations(h, taus)) + _FLOOR)
        if sweep >= burn:
            likelihood = np.log(inverse) - x * inverse
            for total, one in zip(sums, (likelihood, np.exp(likelihood), w, h), strict=True):
                total += one / _KEPT
        up, down = (fold_bases(g @ right.T, *shifts) for g in (x * inverse**2, inverse))
        w = drawn(w, up, down, w_mean := w.mean((0, 1)))
        if sweep % 10 == 9 and sweep > 20:
            spread = np.sqrt((w / w_mean).var() * (h / h_mean).var())
            shape = float(np.clip(1 / (spread + TINY), 0.05, 2))
    criterion = np.mean(2 * sums[0] - np.log(sums[1] + 1e-30))
    return Fit(float(criterion), sums[2].astype(np.float32), sums[3].astype(np.float32))


def _neighbours(fit: Fit, most: Order) -> Iterator[Factors]:
    """The fit itself; with a component or a shift fewer; and with more."""
    (_, w, h), (count, taus, phis) = fit, fit.order
    yield w, h
    if count > 1:
        kept = np.argsort(w.std((0, 1)) * h.std((0, 2)))[1:]
        yield w[..., kept], h[:, kept]
    if count > 2:
        yield _distinct(fit, count - 1)
    if taus:
        yield _cut(fit, taus, phis + 1)
    if phis:
        yield _cut(fit, taus + 1, phis)
    if count < most.components:
        flat_w, flat_h = np.full_like(w[..., :1], w.mean()), np.full_like(h[:, :1], h.mean() / 2)
        yield np.concatenate([w, flat_w], 2), np.concatenate([h, flat_h], 1)
    if taus + 2 <= most.tau_max:
        yield _padded(w, h, 1, 0)
    if phis + 2 <= most.phi_max:
        yield _padded(w, h, 0, 1)


def _padded(w: Real, h: Real, taus: int, phis: int) -> Factors:
    """With so many more shifts at each end."""
    w, h = np.roll(w, -phis, 1), np.roll(h, -taus, 2)
    w_ends = taus * [np.broadcast_to(w.mean((0, 1)) / 2, w.shape[1:])]
    h_ends = phis * [np.broadcast_to(h.mean((0, 2))[:, None] / 2, h.shape[1:])]
    return np.array([*w_ends, *w, *w_ends]), np.array([*h_ends, *h, *h_ends])


def _detail(fit: Fit) -> tuple[Real, Real]:
    """How much each (shift, component) varies, in time shifts and in frequency shifts."""
    return fit.w.std(1), fit.h.std(2)


def _needed(fit: Fit, share: float) -> tuple[int, ...]:
    """The usual number of shifts that vary by this `share` of their component's most."""
    return tuple(int(np.median((one >= share * one.max(0)).sum(0)) + 0.5) for one in _detail(fit))


def _cut(fit: Fit, taus: int, phis: int) -> Factors:
    """With so many shifts. Each component keeps the run of them that varies most."""
    firsts = [
        [np.convolve(column, np.ones(size), "valid").argmax() for column in one.T]
        for one, size in zip(_detail(fit), (taus, phis), strict=True)
    ]
    w, h = [], []
    for k, (tau, phi) in enumerate(zip(*firsts, strict=True)):
        w.append(np.roll(fit.w[tau : tau + taus, :, k], phi, 1))
        h.append(np.roll(fit.h[phi : phi + phis, k], tau, 1))
    return np.stack(w, 2), np.stack(h, 1)


def _distinct(fit: Fit, count: int) -> Factors:
    """So many components. Of the two that are most alike at any shift, the weaker goes."""
    _, w, h = fit
    while w.shape[2] > count:
        centred = np.sqrt(w) - np.sqrt(w).mean((0, 1))
        centred = (centred / (centred.std((0, 1)) + TINY)).transpose(2, 0, 1)
        spectra = np.fft.fft2(centred, (2 * len(w), w.shape[1]))
        alike = np.fft.ifft2(spectra[:, None] * spectra.conj()).real.max((2, 3))
        np.fill_diagonal(alike, -np.inf)
        pair = np.array(np.unravel_index(alike.argmax(), alike.shape))
        kept = np.arange(len(alike)) != pair[(w.std((0, 1)) * h.std((0, 2)))[pair].argmin()]
        w, h = w[..., kept], h[:, kept]
    return w, h
