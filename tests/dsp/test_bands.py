"""Pooling bins in bands."""

import numpy as np

from audiosep.dsp.bands import Bands


def test_an_octave_is_a_shift_on_the_log_axis():
    hertz = np.linspace(0, 8000, 2049)
    bands = Bands.logarithmic(hertz, 24)
    assert np.diff(
        [bands.pool(1.0 * (hertz == f)).argmax() for f in (500, 1000, 2000)]
    ).tolist() == [24, 24]
