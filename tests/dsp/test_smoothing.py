"""Filters over spectrograms."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.ndimage import median_filter

from audiosep.dsp.smoothing import running_median


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("reach", [1, 4, 20])
def test_running_median_is_scipys(reach, axis):
    values = np.random.default_rng(0).integers(0, 30, (41, 57)).astype(np.float32)
    wanted = median_filter(values, 2 * reach + 1, axes=axis, mode="reflect")
    assert_array_equal(running_median(values, reach, axis), wanted)
