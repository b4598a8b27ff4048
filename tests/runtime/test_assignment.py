"""The assignment problem."""

from itertools import permutations

import numpy as np
import pytest

from audiosep.runtime.assignment import assign


@pytest.mark.parametrize("size", [1, 3, 6])
def test_assignment_is_the_best_permutation(size):
    scores = np.random.default_rng(size).random((4, size, size))
    for one, found in zip(scores, assign(scores), strict=True):
        assert tuple(found) == max(permutations(range(size)), key=lambda p: one[:, p].trace())
