"""Judge a filter without the truth, by how much it took out and how sure its gains were.

A gain `g` is fitted as the voice's share of a cell. So `1 - g` of the cell's power is expected to
be the background's, and `g (1 - g)` of it to be the filter's error.
"""

import numpy as np

from audiosep.runtime.arrays import TINY, Real

ALONE_DB = 35
"""A source this far over the other loses more to a filter than it gains."""

POOR_DB, USUAL_DB = 1, 15
"""A result is poor if it gains less than the first, of sources that are nearer than the second."""


def tally(power: Real, gain: Real) -> Real:
    """The `power` (row, time) that a `gain` keeps, is unsure of, and takes out: (3, time)."""
    kept, lost = gain * power, (1 - gain) * power
    parts = kept * gain, lost * gain, lost * (1 - gain)
    return np.array([part.sum(0) for part in parts], float)


def signs(sums: Real) -> dict[str, Real]:
    """From sums (3, ...) of a `tally`, as natural logarithms: the voice's ratio to the background,
    how far that is from the usual ones, and the gain over sharing all cells alike."""
    kept, unsure, removed = sums / (sums.sum(0) + TINY) + 1e-7
    voice, rest = kept + unsure, removed + unsure
    ratio = np.log(voice / rest)
    return {
        "ratio": ratio,
        "uneven": np.maximum(np.abs(ratio) - 2.5, 0),
        "promise": np.log(voice * rest / (unsure * (voice + rest))),
    }
