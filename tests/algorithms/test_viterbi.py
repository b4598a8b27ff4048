"""The likeliest path."""

from itertools import product

import numpy as np
import pytest

from audiosep.algorithms.viterbi import viterbi


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("frames", [1, 6])
def test_no_other_path_scores_more(frames, seed):
    rng = np.random.default_rng(seed)
    scores, transitions = rng.standard_normal((3, frames)), rng.standard_normal((3, 3))

    def total(path):
        return scores[path, range(frames)].sum() + transitions[path[:-1], path[1:]].sum()

    assert tuple(viterbi(scores, transitions)) == max(product(range(3), repeat=frames), key=total)
