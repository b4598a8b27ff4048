"""Keep consonants above the band of the voices on which the weights were fitted."""

import numpy as np

from audiosep.dsp.smoothing import local_mean
from audiosep.runtime.arrays import TINY, Real
from audiosep.tasks.speech.context import around
from audiosep.tasks.speech.rows import Rows

_FITTED_HZ = 8000

_NOISE_SECONDS = 0.5
"""The noise is measured over about this long to either side."""

_NEAR_SECONDS, _SPEAKING = 0.1, 0.05
"""Sound counts half as a consonant if the speech this near has this part of its usual power."""


def with_treble(gain: Real, power: Real, floor: Real, rows: Rows) -> Real:
    """The `gain` (row, time), raised in that band to keep what tops the `floor` beside speech."""
    top = rows.hertz > _FITTED_HZ
    speech = (gain[~top] ** 2 * power[~top]).sum(0, keepdims=True)
    near = around(speech, _NEAR_SECONDS * rows.frame_rate)
    speaking = near / (near + _SPEAKING * speech.mean() + TINY)
    # These rows pool many bins, so noise wavers little in them, and all above it is left out.
    bare = 1 / (1 + np.minimum(power[top] / floor[top], 1e3) ** 4)
    noise = local_mean(power[top], bare, _NOISE_SECONDS * rows.frame_rate)
    raised = gain.copy()
    raised[top] = np.maximum(gain[top], speaking * (1 - noise / power[top]))
    return raised
