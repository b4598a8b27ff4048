"""Dynamic time warping (DTW): synchronise an exemplar with a recording.

Sakoe and Chiba, "Dynamic programming algorithm optimization for spoken word recognition".
"""

import numpy as np

from audiosep.runtime.arrays import Index, Real, shares, standardise
from audiosep.runtime.jit import kernel

_PENALTY = 0.3
"""For each frame that is repeated or skipped."""


def synchronise(exemplar: Real, recording: Real) -> Index:
    """For each frame of `recording`, the matching one of `exemplar`. Both are (band, time) powers.

    Each band is compared by its course in time, so the two voices' levels and colours may differ.
    """
    a, b = (
        standardise(shares(one, 1) ** 0.2) * np.sqrt(one.shape[1]) for one in (exemplar, recording)
    )
    totals = (b.T @ a / len(a) - (a * a).mean(0) / 4).astype(float)
    frames, states = totals.shape
    # Beyond a factor of two in length, the cheapest step follows the overall pace.
    pace = 1 if 0.5 <= states / frames <= 2 else round(states / frames)
    costs = _PENALTY * np.abs(np.arange(2 * max(pace, 1) + 2) - pace)
    ends = _PENALTY / 2 * np.arange(states)  # Either may begin or end with more silence.
    totals[0] -= ends
    totals[-1] -= ends[::-1]
    _accumulate(totals, costs)
    path = np.full(frames, totals[-1].argmax())
    for n in range(frames - 2, -1, -1):
        steps = np.arange(min(len(costs), path[n + 1] + 1))
        path[n] = path[n + 1] - (totals[n, path[n + 1] - steps] - costs[steps]).argmax()
    return path


@kernel
def _accumulate(totals: Real, costs: Real) -> None:
    for n in range(1, len(totals)):
        for k in range(totals.shape[1]):
            best = -np.inf
            for step in range(min(len(costs), k + 1)):
                best = max(best, totals[n - 1, k - step] - costs[step])
            totals[n, k] += best
