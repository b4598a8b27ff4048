"""Time warping."""

import numpy as np
import pytest

from audiosep.algorithms.dtw import synchronise


@pytest.mark.parametrize("pace", [0.3, 0.7, 1.4, 3])
def test_warping_recovers_a_known_alignment(pace):
    exemplar = np.random.default_rng(0).gamma(0.5, size=(12, 60)).repeat(5, axis=1)
    truth = (299 * np.linspace(0, 1, int(300 / pace)) ** 1.15).astype(int)
    assert np.mean(np.abs(synchronise(exemplar, 7 * exemplar[:, truth]) - truth) <= 4) > 0.95


def test_the_pace_is_kept_where_nothing_can_be_matched():
    exemplar = np.random.default_rng(0).gamma(0.5, size=(12, 300))
    exemplar[:, 100:200] = exemplar.mean(1, keepdims=True)
    assert np.abs(synchronise(exemplar, exemplar) - np.arange(300)).max() <= 1
