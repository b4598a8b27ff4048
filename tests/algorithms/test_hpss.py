"""Harmonic/percussive separation."""

import numpy as np
from signals import RATE, sdr

from audiosep.algorithms.hpss import harmonic


def test_a_chord_is_kept_and_clicks_are_not():
    chord = np.sin(2 * np.pi * np.outer([220, 830, 2500], np.arange(2 * RATE) / RATE)).sum(0)
    clicks = 60.0 * (np.arange(2 * RATE) % 4000 == 2000)
    [found] = harmonic(np.float32([chord + clicks]), RATE, 32, 200, 500)
    assert sdr(chord, chord + clicks) < 3
    assert sdr(chord, found) > 15
