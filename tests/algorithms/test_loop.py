"""The loop that solvers run."""

import tracemalloc

import numpy as np
import pytest

from audiosep.algorithms import gem, nmf
from audiosep.algorithms.loop import iterate
from audiosep.dsp.covariance import local_covariance, mean_power
from audiosep.models.first_factors import random_nmf
from audiosep.models.spatial import FullRank


def test_a_fit_stops_when_it_levels_off_but_not_where_it_turns():
    falling, turning = 0.5 ** np.arange(99), [9, 5, 3, 2, 2, 3, 4, 5]
    assert len(iterate(iter(falling).__next__, 99, 1e-3, None)) == 11
    assert iterate(iter(turning).__next__, 8, 1e-3, None) == turning


@pytest.mark.parametrize("solver", ["gem", "beta"])
def test_an_nmf_iteration_allocates_nothing_of_the_size_of_a_factor(solver):
    rng, peaks = np.random.default_rng(0), []
    observed = local_covariance(rng.random((2, 1000, 2000), np.float32).view(np.complex64))
    data, model = (power := mean_power(observed)), random_nmf(power, 32, rng)

    def on_step(_):
        held, peak = tracemalloc.get_traced_memory()
        peaks.append(peak - held)
        tracemalloc.reset_peak()

    tracemalloc.start()
    if solver == "gem":
        source = gem.Source(model, FullRank(np.tile(np.eye(2), (1000, 1, 1))))
        gem.fit(observed, [source], iterations=4, noise_db=(-30, -40), on_step=on_step)
    else:
        nmf.fit(data, [model], beta=1, iterations=4, on_step=on_step)
    tracemalloc.stop()
    assert max(peaks[1:]) < model.bases.nbytes / 2
