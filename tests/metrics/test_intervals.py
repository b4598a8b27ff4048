import numpy as np
import pytest
from scipy import stats

from audiosep.metrics.intervals import difference_of, mean_of


def test_equal_weights_give_students_intervals():
    first, second = np.random.default_rng(0).normal(size=(2, 7))
    twos = np.full(7, 2)
    assert mean_of(2 * first, twos).interval == pytest.approx(
        stats.ttest_1samp(first, 0).confidence_interval()
    )
    assert difference_of((2 * first, twos), (2 * second, twos)).interval == pytest.approx(
        stats.ttest_rel(second, first).confidence_interval()
    )


def test_one_recording_has_no_interval():
    assert mean_of([12], [3]) == (4, None)
