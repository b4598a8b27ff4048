"""The assignment problem."""

from itertools import permutations

import numpy as np

from audiosep.runtime.arrays import Index, Real

_FEW = 5
"""Up to this size, comparing every order is quicker than importing SciPy's Hungarian method."""


def assign(scores: Real) -> Index:
    """For each square matrix of `scores`, the column for each row that gives the largest sum."""
    size = scores.shape[-1]
    if size > _FEW:
        from scipy.optimize import linear_sum_assignment

        return np.array([linear_sum_assignment(one, maximize=True)[1] for one in scores])
    orders = np.array(list(permutations(range(size))))
    return orders[scores[:, np.arange(size), orders].sum(-1).argmax(1)]


def best_pairs(scores: Real) -> list[tuple[int, int]]:
    """The (row, column) pairs with the largest sum, in a matrix of any shape."""
    rows, columns = scores.shape
    square = np.zeros((1, max(rows, columns), max(rows, columns)))
    square[0, :rows, :columns] = scores
    return [(j, int(k)) for j, k in enumerate(assign(square)[0][:rows]) if k < columns]
