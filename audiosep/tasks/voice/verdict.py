"""Judge a filter without the truth, by how much it took out and how sure its gains were.

A gain `g` is fitted as the voice's share of a cell. So `1 - g` of the cell's power is expected to
be the background's, and `g (1 - g)` of it to be the filter's error.
"""

import numpy as np

from audiosep.runtime.arrays import TINY, Real

_POOR_DB, _UNEVEN_DB = 1, 11
"""A result is poor if it gains less than the first, of sources that are nearer than the second."""

_DECIBELS = 10 / np.log(10)


def tally(power: Real, gain: Real) -> Real:
    """The `power` (row, time) that a `gain` keeps, is unsure of, and takes out: (3, time)."""
    kept, lost = gain * power, (1 - gain) * power
    parts = kept * gain, lost * gain, lost * (1 - gain)
    return np.array([part.sum(0) for part in parts], float)


def signs(sums: Real) -> dict[str, Real]:
    """From sums (3, ...) of a `tally`, as natural logarithms: the voice's ratio to the background,
    and the gain that is to be expected over sharing all cells alike."""
    kept, unsure, removed = sums / (sums.sum(0) + TINY) + 1e-7
    voice, rest = kept + unsure, removed + unsure
    return {
        "ratio": np.log(voice / rest),
        "promise": np.log(voice * rest / unsure / (voice + rest)),
    }


def poor(sums: Real) -> float:
    """The logit that a filter with these sums (3,) has gained little where there was much to gain.

    The true gain lies within a few decibels of the promised one.
    """
    ratio, promise = (float(_DECIBELS * one) for one in signs(sums).values())
    return 0.7 * (_POOR_DB - promise - max(abs(ratio) - _UNEVEN_DB, 0))
