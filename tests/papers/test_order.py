"""Estimating the order of an NMF2D. benchmarks/quality/papers.py tries larger orders, and more of
them."""

import numpy as np
import pytest
import slow

from audiosep.models.nmf2d import Order
from audiosep.papers.al_tmeme.order import estimate
from audiosep.runtime import threads


def drawn(order, shape, rng):
    w = rng.gamma(shape, 1 / shape, (order.tau_max + 1, 60, order.components))
    h = rng.gamma(shape, 1 / shape, (order.phi_max + 1, order.components, 320))
    return rng.exponential(slow.nmf2d(h, w, np.ones((1, order.components)))).astype(np.float32)


def estimated(order, shape, seed):
    rng = np.random.default_rng(seed)
    with threads.one_blas_thread():
        return estimate(drawn(order, shape, rng), 0.25, rng).order


@pytest.mark.parametrize(
    ("shape", "order"), [(0.5, Order(4, 0, 0)), (0.3, Order(2, 3, 0)), (0.1, Order(2, 2, 2))]
)
def test_the_order_of_data_from_the_model_is_found_at_every_shape(shape, order):
    """The search is random, and misses about one draw in five. So a miss gets a second draw."""
    assert any(estimated(order, shape, seed) == order for seed in range(2))


@pytest.mark.xfail(reason="without time shifts, a frequency shift is taken for more components")
def test_frequency_shifts_alone_are_found():
    assert estimated(Order(1, 0, 3), 0.1, seed=0) == Order(1, 0, 3)


@pytest.mark.parametrize("size", [(9, 4), (1, 1), (3, 30)], ids=str)
def test_a_scrap_of_data_has_some_order(size):
    found = estimate(np.eye(*size, k=4, dtype=np.float32), 0.25, np.random.default_rng(0))
    assert found.order.components >= 1
    assert np.isfinite(found.weights).all()


def test_the_gamma_process_finds_the_order_of_sparse_data():
    rng, order = np.random.default_rng(0), Order(2, 2, 2)
    found = estimate(drawn(order, 0.1, rng), 0.25, rng, "gamma").order
    assert found == pytest.approx(order, abs=1)
