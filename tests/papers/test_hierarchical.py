"""The starts of Al Tmeme's thesis."""

from itertools import product

import pytest
from signals import RATE, room, stems_sdr

import audiosep


@pytest.mark.parametrize(
    ("cue", "factors"), list(product(["delays", "hierarchical"], ["svd2d", "gamma"]))
)
def test_the_thesis_starts_separate(cue, factors):
    images = room(seconds=2)
    overrides = {"start": {"method": cue, "factors": factors}, "transform.windows_ms": 64}
    result = audiosep.separate(images.sum(0), RATE, preset="kwntf2d", overrides=overrides)
    assert stems_sdr(images, result).mean() > 5
