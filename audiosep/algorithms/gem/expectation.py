"""The E-step of the local Gaussian model (FASST IV-B-2).

In each bin the mixture has covariance `S = sum_j v_j R_j + noise I`. All that EM needs follows
from `G = S^-1 Rx S^-1 - S^-1`, which the sources share, so no matrix is stored per bin. Kernels
take one frequency at a time, and a vector of frames after another.
"""

import math
from typing import NamedTuple

import numpy as np

from audiosep.algorithms.gem.hermitian import (
    LOADING,
    gradient,
    gradient_stereo,
    invert,
    mix,
    mix_stereo,
    unless_stereo,
)
from audiosep.runtime.arrays import Index, Real
from audiosep.runtime.crew import Crew, aligned, claim
from audiosep.runtime.jit import helper, kernel
from audiosep.runtime.lanes import DOUBLES, at_least, load, log, read, splat, store, total, write

_BINS_IN_TASK = 16

_DETERMINANTS_IN_LOG = 6
"""In stereo, this many are multiplied before a logarithm is taken. More could leave float64."""


class Observed(NamedTuple):
    """What an E-step reads, besides the sources' power. Matrices are packed."""

    observed: Real
    """`Rx` (channel, channel, frequency, time)."""
    spatial: Real
    """`R` (source, frequency, channel, channel)."""
    ranks: Real
    """Of each `R`."""
    noise: Real
    """Variance of the isotropic noise at each frequency."""


class Statistics(NamedTuple):
    """What an E-step writes, besides the posterior power: means over time, at each frequency."""

    cost: Real
    """`tr(S^-1 Rx) + log det S` (FASST 16)."""
    power: Real
    """`v_j` (source, frequency)."""
    first: Real
    """`v_j G` (source, frequency, channel, channel)."""
    second: Real
    """`v_j v_k G` (source, source, frequency, channel, channel), or empty."""


class Row(NamedTuple):
    """One thread's scratch space for a frequency."""

    v: Real
    """(step, source, lane)."""
    g: Real
    """(step, channel, channel, lane)."""
    work: Real


def empty_statistics(mixture: Observed, *, pairs: bool) -> Statistics:
    """`pairs` is whether to gather the second moments, which mixing matrices need."""
    shape = mixture.spatial.shape
    second = np.zeros((shape[0] * pairs, *shape))
    return Statistics(np.zeros(shape[1]), np.zeros(shape[:2]), np.zeros(shape), second)


def empty_row(mixture: Observed) -> Row:
    steps, square = -(-mixture.observed.shape[3] // DOUBLES), mixture.spatial.shape[2:]
    shapes = (steps, len(mixture.spatial)), (steps, *square), (8, *square)
    return Row(*(aligned((*shape, DOUBLES), float) for shape in shapes))


class Expectation:
    """E-steps on `mixture`, whose model may change in place between them, into `found`."""

    def __init__(self, mixture: Observed, found: Statistics) -> None:
        self._arguments = mixture, found, unless_stereo(len(mixture.observed))
        self._tasks = -(-len(mixture.noise) // _BINS_IN_TASK)
        self._crew = Crew(self._tasks, lambda: empty_row(mixture))

    def __call__(self, power: Real) -> None:
        """Turn `power` (source, frequency, time) into the posterior power (FASST 29)."""
        self._crew.run(_expect, self._tasks, power, *self._arguments)


@kernel
def _expect(
    queue: Index, row: Row, power: Real, mixture: Observed, found: Statistics, general: int | None
) -> None:
    for task in claim(queue):
        for f in range(task * _BINS_IN_TASK, min((task + 1) * _BINS_IN_TASK, power.shape[1])):
            expect(mixture, f, power, f, found, row, general)


@helper
def expect(
    mixture: Observed, f: int, power: Real, i: int, found: Statistics, row: Row, general: int | None
) -> None:
    """The E-step at frequency `f`, whose power is `power[:, i]`. Any frames beyond must be zero."""
    mean = 1 / mixture.observed.shape[3]
    for j in range(len(power)):
        level = splat(0.0)
        for n in range(len(row.v)):
            own = read(power, (j, i, n * DOUBLES))
            store(row.v, (n, j), own)
            level += own
        found.power[j, f] = total(level) * mean
    found.cost[f] = _gradients(mixture, f, row, general) * mean
    for j in range(len(power)):
        r, rank, moment = mixture.spatial[j, f], mixture.ranks[j], found.first[j, f]
        if general is None:
            _posterior_stereo(row, j, r, rank, power[j, i], moment, mean)
        else:
            _posterior(row, j, r, rank, power[j, i], moment, mean)
        for k in range(j + 1 if len(found.second) else 0):
            _pair(row, j, k, found.second[j, k, f], found.second[k, j, f], mean)


@helper
def _gradients(mixture: Observed, f: int, row: Row, general: int | None) -> float:
    """Fill `row.g`, and return the summed cost."""
    observed, spatial, noise = mixture.observed, mixture.spatial, mixture.noise[f]
    steps, costs = len(row.v), splat(0.0)
    if general is None:
        for first in range(0, steps, _DETERMINANTS_IN_LOG):
            product = splat(1.0)
            for n in range(first, min(first + _DETERMINANTS_IN_LOG, steps)):
                s = mix_stereo(spatial, noise, f, row.v[n])
                trace, determinant = gradient_stereo(s, observed, f, n * DOUBLES, row.g[n])
                costs, product = costs + trace, product * determinant
            costs += log(product)
    else:
        for n in range(steps):
            mix(spatial, noise, f, row.v[n], row.g[n])
            costs += log(invert(row.g[n], row.work))
            costs += gradient(row.g[n], observed, f, n * DOUBLES, row.work)
    empty = steps * DOUBLES - observed.shape[3]  # These lanes hold noise alone, and no data.
    return total(costs) - empty * len(observed) * math.log(noise)


@helper
def _posterior(
    row: Row, j: int, r: Real, rank: float, out: Real, moment: Real, mean: float
) -> None:
    """Source `j`'s posterior power `v + v^2 tr(R G) / rank`, and the mean of `v G`."""
    v, g, _ = row
    for n in range(len(v)):
        own, trace = load(v, (n, j)), splat(0.0)
        for a in range(len(r)):
            for b in range(len(r)):
                trace += load(g, (n, a, b)) * (r[a, b] * (1 if a == b else 2))
        write(out, (n * DOUBLES,), own * at_least(1 + own * trace * (1 / rank), LOADING))
    for a in range(len(r)):
        for b in range(len(r)):
            entry = splat(0.0)
            for n in range(len(v)):
                entry += load(v, (n, j)) * load(g, (n, a, b))
            moment[a, b] = total(entry) * mean


@helper
def _posterior_stereo(
    row: Row, j: int, r: Real, rank: float, out: Real, moment: Real, mean: float
) -> None:
    v, g, _ = row
    left, real, imag, right = r[0, 0] / rank, 2 * r[0, 1] / rank, 2 * r[1, 0] / rank, r[1, 1] / rank
    sum_a = sum_p = sum_q = sum_d = splat(0.0)
    for n in range(len(v)):
        own = load(v, (n, j))
        a, p, q, d = load(g, (n, 0, 0)), load(g, (n, 0, 1)), load(g, (n, 1, 0)), load(g, (n, 1, 1))
        trace = left * a + real * p + imag * q + right * d
        write(out, (n * DOUBLES,), own * at_least(1 + own * trace, LOADING))
        sum_a, sum_p = sum_a + own * a, sum_p + own * p
        sum_q, sum_d = sum_q + own * q, sum_d + own * d
    moment[0, 0], moment[0, 1] = total(sum_a) * mean, total(sum_p) * mean
    moment[1, 0], moment[1, 1] = total(sum_q) * mean, total(sum_d) * mean


@helper
def _pair(row: Row, j: int, k: int, moment: Real, twin: Real, mean: float) -> None:
    v, g, _ = row
    for a in range(len(moment)):
        for b in range(len(moment)):
            entry = splat(0.0)
            for n in range(len(v)):
                entry += load(v, (n, j)) * load(v, (n, k)) * load(g, (n, a, b))
            moment[a, b] = twin[a, b] = total(entry) * mean
