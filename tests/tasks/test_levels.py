"""What is measured and muted in a room's stems, against plain versions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from audiosep.tasks.room.activity import STEP_SECONDS, _gated
from audiosep.tasks.room.turns import Meter


@pytest.mark.parametrize("channels", [1, 2, 5])
def test_the_powers_do_not_depend_on_where_the_pieces_are_cut(channels):
    rng, meter = np.random.default_rng(channels), Meter(8000)
    loudness = np.repeat(rng.uniform(0.1, 1, (3, channels, 41)), 1000, 2)
    stems = (loudness * rng.standard_normal(loudness.shape)).astype(np.float32)
    pieces = np.split(stems + 5, [7001, 7001, 23_456], 2)
    assert all(a is b for a, b in zip(meter.passing(iter(pieces)), pieces, strict=True))

    outer = np.square(stems[:, sorted({0, channels - 1})]).sum(1)
    steps = np.add.reduceat(outer, np.arange(0, 41_000, 160), 1)
    assert_allclose(meter.powers(), [np.convolve(one, [0.2] * 5, "same") for one in steps], 0.02)


@pytest.mark.parametrize("rate", [10, 8000, 11_025])
def test_what_a_gate_shuts_out_goes_to_the_greatest_share(rate):
    rng, samples = np.random.default_rng(rate), round(1.23 * rate)
    stems = rng.standard_normal((3, 2, samples), np.float32)
    share = rng.random((3, int(np.ceil(samples / (STEP_SECONDS * rate)))))
    gates, grid = rng.random(share[:2].shape), (np.arange(share.shape[1]) + 0.5) * STEP_SECONDS

    def in_samples(rows):
        return np.array([np.interp(np.arange(samples) / rate, grid, row) for row in rows])[:, None]

    kept = stems * in_samples([*gates, np.ones_like(grid)])
    wanted = kept + (stems - kept).sum(0) * in_samples(share**4 / (share**4).sum(0))
    assert_allclose(_gated(stems, gates, share, rate), wanted, atol=1e-5)
