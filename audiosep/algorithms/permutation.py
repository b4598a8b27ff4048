"""Permutation alignment: one order for classes that were found in each frequency, or each run."""

import numpy as np

from audiosep.runtime.arrays import Index, Real, standardise
from audiosep.runtime.assignment import assign
from audiosep.runtime.jit import kernel

_SCHEDULE = ((1, 0, 0), (1, 1, 0), (1, 1, 0), (1, 1, 1), (1, 1, 1), (1, 1, 1))
"""For each sweep, the weights of all frequencies, the octaves either side, and the next bins."""

_HINT_WEIGHT = 3


def match(stems: Real, reference: Real) -> Real:
    """`stems` (source, channel, sample), in the order that brings them nearest to `reference`."""
    overlap = reference.reshape(len(stems), -1) @ stems.reshape(len(stems), -1).T
    return stems[assign(overlap[None])[0]]


def align(masks: Real, hint: Real) -> Real:
    """Reorder the classes of `masks` (class, frequency, time) at each frequency.

    A source is active at the same times in all its frequencies, and most of all in nearby ones:
    Sawada, Araki and Makino, "Underdetermined convolutive blind source separation via frequency
    bin-wise clustering and permutation alignment". Where that says little, the order follows
    `hint`: rough masks of the same shape that have no permutation problem.
    """
    classes, bins, frames = masks.shape
    activity = standardise(np.ascontiguousarray(masks.swapaxes(0, 1)))
    hinted = hint.swapaxes(0, 1) @ masks.transpose(1, 2, 0) * (_HINT_WEIGHT / frames)
    f = np.arange(bins)
    reaches = np.array([(0 * f, 0 * f + bins), (f // 2 - 8, 2 * f + 8), (f - 4, f + 5)])
    order = np.tile(np.arange(classes), (bins, 1))
    running = np.zeros((bins + 1, classes, frames), np.float32)
    for sweep, weights in enumerate(np.array(_SCHEDULE, np.float32)):
        scores = hinted.copy()
        _correlate(activity, order, reaches.clip(0, bins), weights, running, scores)
        moving = f % 3 != sweep % 3  # If all moved at once, neighbours could swap for ever.
        order[moving] = assign(scores[moving])
    return np.ascontiguousarray(masks[order.T, f])


@kernel
def _correlate(
    activity: Real, order: Index, reaches: Index, weights: Real, running: Real, scores: Real
) -> None:
    """Add to `scores[f, j, k]` how class `k` at `f` correlates with source `j` in each reach."""
    bins, classes, frames = activity.shape
    others = np.empty(frames, np.float32)
    for f in range(bins):
        for j in range(classes):
            own = activity[f, order[f, j]]
            for n in range(frames):
                running[f + 1, j, n] = running[f, j, n] + own[n]
    for f in range(bins):
        for j in range(classes):
            own = activity[f, order[f, j]]
            for reach in range(len(weights)):
                below, above = running[reaches[reach, 0, f], j], running[reaches[reach, 1, f], j]
                square = np.float32(1e-12)
                for n in range(frames):
                    others[n] = above[n] - below[n] - own[n]
                    square += others[n] * others[n]
                for k in range(classes):
                    dot = np.float32(0)
                    for n in range(frames):
                        dot += others[n] * activity[f, k, n]
                    scores[f, j, k] += weights[reach] * dot / np.sqrt(square)
