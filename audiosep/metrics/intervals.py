"""Means over a data set and their differences, with intervals in which a recording counts once.

The stems of one recording, and its seeds, err together. So each recording is a cluster, the mean
of all stems is a ratio of two sums over clusters, and its variance is that of the linearised ratio
(Cochran, *Sampling Techniques*). With equal weights, these are Student's intervals.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from audiosep.runtime.arrays import Real

LEVEL = 0.95


class Estimated(NamedTuple):
    mean: float
    interval: tuple[float, float] | None
    """`None` for one recording."""


def mean_of(sums: ArrayLike, counts: ArrayLike) -> Estimated:
    """The mean of all scores, from each recording's sum of them and their number (recording,)."""
    return _estimated(*_linearised(sums, counts))


def difference_of(
    first: tuple[ArrayLike, ArrayLike], second: tuple[ArrayLike, ArrayLike]
) -> Estimated:
    """The `second` mean less the `first`, each given as to `mean_of`, for the same recordings."""
    (before, old), (after, new) = _linearised(*first), _linearised(*second)
    return _estimated(after - before, new - old)


def _linearised(sums: ArrayLike, counts: ArrayLike) -> tuple[float, Real]:
    """The mean, and each recording's part in its error."""
    scores, weights = np.asarray(sums, float), np.asarray(counts, float)
    mean = float(scores.sum() / weights.sum())
    return mean, (scores - mean * weights) / weights.sum()


def _estimated(mean: float, errors: Real) -> Estimated:
    from scipy.special import stdtrit

    if (n := len(errors)) < 2:
        return Estimated(mean, None)
    half = float(stdtrit(n - 1, (1 + LEVEL) / 2) * np.sqrt(n / (n - 1) * (errors @ errors)))
    return Estimated(mean, (mean - half, mean + half))
