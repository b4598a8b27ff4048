"""The likeliest path through states. Forney, "The Viterbi algorithm"."""

import numpy as np

from audiosep.runtime.arrays import Index, Real
from audiosep.runtime.jit import kernel


def viterbi(scores: Real, transitions: Real) -> Index:
    """The path (time) with the largest sum of `scores` (state, time) and `transitions` (from, to).

    For a hidden Markov model, both are logarithms of probabilities.
    """
    totals = np.array(scores.T, float, order="C")
    steps = np.array(np.broadcast_to(transitions, 2 * scores.shape[:1]), float, order="C")
    _accumulate(totals, steps)
    path = np.full(len(totals), totals[-1].argmax())
    _trace_back(totals, steps.T.copy(), path)
    return path


@kernel
def _trace_back(totals: Real, arrivals: Real, path: Index) -> None:
    for n in range(len(totals) - 2, -1, -1):
        best, steps = -np.inf, arrivals[path[n + 1]]
        for origin in range(len(steps)):
            value = totals[n, origin] + steps[origin]
            if value > best:
                best, path[n] = value, origin


@kernel
def _accumulate(totals: Real, steps: Real) -> None:
    frames, states = totals.shape
    best = np.empty(states)
    for n in range(1, frames):
        for to in range(states):
            best[to] = -np.inf
        for origin in range(states):
            so_far = totals[n - 1, origin]
            for to in range(states):
                value = so_far + steps[origin, to]
                best[to] = value if value > best[to] else best[to]
        for to in range(states):
            totals[n, to] += best[to]
