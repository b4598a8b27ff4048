"""Filters over spectrograms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from scipy.signal.windows import triang

from audiosep.dsp import smoothing

VALUES = np.random.default_rng(0).random((9, 40), np.float32)
MODES = {"symmetric": "reflect", "edge": "nearest", "constant": "constant"}


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("reach", [1, 4, 20])
def test_running_median_is_scipys(reach, axis):
    values = np.random.default_rng(0).integers(0, 30, (41, 57)).astype(np.float32)
    wanted = ndimage.median_filter(values, 2 * reach + 1, axes=axis, mode="reflect")
    assert_array_equal(smoothing.running_median(values, reach, axis), wanted)


@pytest.mark.parametrize("ends", MODES)
@pytest.mark.parametrize("axes", [(0,), (1,), (0, 1)])
@pytest.mark.parametrize("reach", [0, 2, 12])
def test_running_means_are_scipys(reach, axes, ends):
    size, how = 2 * reach + 1, {"mode": MODES[ends], "axes": axes}
    for window, wanted in [
        (smoothing.box(reach), ndimage.uniform_filter(VALUES, size, **how)),
        (
            smoothing.gaussian(0.1 + reach / 4),
            ndimage.gaussian_filter(VALUES, 0.1 + reach / 4, **how),
        ),
    ]:
        assert_allclose(smoothing.smoothed(VALUES, window, *axes, ends=ends), wanted, atol=1e-6)
    assert_allclose(smoothing.triangle(reach), triang(size) / triang(size).sum())


@pytest.mark.parametrize("ends", MODES)
@pytest.mark.parametrize("reach", [0, 1, 3, 5, 50])
def test_extremes_opening_and_closing_are_scipys(reach, ends):
    size, mode = (1, 2 * reach + 1), MODES[ends]
    for ours, theirs in [
        (smoothing.extreme(VALUES, reach, np.maximum, ends), ndimage.maximum_filter),
        (smoothing.extreme(VALUES, reach, np.minimum, ends), ndimage.minimum_filter),
        (smoothing.opened(VALUES, reach, ends), ndimage.grey_opening),
    ]:
        assert_array_equal(ours, theirs(VALUES, size, mode=mode))
    assert_array_equal(
        smoothing.closed(VALUES, reach), ndimage.grey_closing(VALUES, size, mode="nearest")
    )


def test_the_local_mean_is_its_sum_with_a_little_of_the_rows_mean():
    weights, frames = VALUES[::-1] ** 4, np.arange(40)
    window, prior = np.exp(-np.abs(frames - frames[:, None]) / 3), 0.1 / (1 - np.exp(-1 / 3))
    usual = np.average(VALUES, 1, weights, keepdims=True)
    wanted = ((weights * VALUES) @ window + prior * usual) / (weights @ window + prior)
    assert_allclose(smoothing.local_mean(VALUES, weights, 3), wanted, rtol=1e-5)


def test_short_time_power_takes_steps_that_are_no_whole_number_of_samples():
    edges = [0, 7, 15, 22, 30, 37, 40]
    energies = np.array([np.sum(VALUES[:, edges[k] : edges[k + 1]] ** 2) for k in range(6)])
    wanted = np.convolve(energies, np.ones(3) / 3, "same")
    assert_allclose(smoothing.short_time_power(VALUES, 7.5, 1), wanted, rtol=1e-5)
