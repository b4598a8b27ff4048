"""A common order for classes."""

import numpy as np
from numpy.testing import assert_allclose

from audiosep.algorithms.permutation import align
from audiosep.runtime.arrays import shares


def test_alignment_undoes_shuffled_frequencies():
    rng = np.random.default_rng(0)
    truth = shares(rng.random((3, 1, 200), np.float32) ** 3 * rng.random((3, 90, 200), np.float32))
    shuffled = truth.copy()
    for f in rng.permutation(90)[:45]:
        shuffled[:, f] = truth[rng.permutation(3), f]
    assert_allclose(align(shuffled, np.full_like(truth, 1 / 3)), truth)


def test_the_hint_decides_where_frequencies_have_nothing_in_common():
    rng = np.random.default_rng(0)
    truth = shares(rng.random((3, 90, 200), np.float32) ** 3)
    assert (align(truth[[1, 2, 0]], truth) == truth).all((0, 2)).mean() > 0.7
