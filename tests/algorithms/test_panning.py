"""Directions of panned sources."""

import numpy as np
import pytest
from signals import RATE, panned, voices

from audiosep.algorithms.panning import find_directions


@pytest.mark.parametrize("degrees", [(0, 90), (15, 45, 70), (-30, 10, 40, 80), (5, 25, 45, 65, 85)])
def test_directions_are_counted_and_exact(degrees):
    found = find_directions(panned(degrees).sum(0).T, RATE)
    assert found.panned
    assert found.sources == len(degrees)
    truth = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    assert np.abs(found.gains(len(degrees)) @ truth).max(0).min() > np.cos(np.radians(0.2))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("delay", [0, 6])
def test_a_voice_and_a_faint_peak_do_not_make_a_wide_backing_panned(delay, seed):
    voice, aside, backing = voices(3, seconds=10, seed=seed)
    second = np.arange(len(voice)) // RATE
    audio = (
        np.outer([0.7, 0.7], voice * (second < 7))
        + np.outer([0, 0.05], aside * (second == 7))
        + 0.3 * np.stack([backing, 0.4 * np.roll(backing, delay)]) * (second > 7)
    )
    found = find_directions(audio, RATE)
    assert found.sources >= 2
    assert found.panned == (delay == 0)
