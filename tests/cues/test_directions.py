"""Directions of panned sources."""

import numpy as np
import pytest
from signals import RATE, panned

from audiosep.cues.directions import find_directions


@pytest.mark.parametrize("degrees", [(0, 90), (15, 45, 70), (-30, 10, 40, 80), (5, 25, 45, 65, 85)])
def test_directions_are_counted_and_exact(degrees):
    found = find_directions(panned(degrees).sum(0).T, RATE)
    assert found.panned
    assert found.sources == len(degrees)
    truth = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    assert np.abs(found.gains(len(degrees)) @ truth).max(0).min() > np.cos(np.radians(0.2))
