"""Stretches that stand for a recording."""

import pytest

from audiosep.dsp.excerpts import evenly


@pytest.mark.parametrize(
    ("samples", "count", "to_the_ends", "wanted"),
    [
        (90, 3, True, [(0, 10), (40, 50), (80, 90)]),
        (90, 3, False, [(10, 20), (40, 50), (70, 80)]),
        (6, 1, True, [(0, 6)]),
        (6, 2, False, [(0, 6), (0, 6)]),
        (6, 0, False, []),
    ],
)
def test_spans_are_even_and_stay_inside(samples, count, to_the_ends, wanted):
    assert evenly(samples, 10, count, to_the_ends=to_the_ends) == [slice(*one) for one in wanted]
