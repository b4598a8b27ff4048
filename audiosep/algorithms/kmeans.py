"""Weighted k-means, by any measure of distance. Lloyd, "Least squares quantization in PCM"."""

from collections.abc import Callable

import numpy as np

from audiosep.runtime.arrays import Index, Real, shares


def kmeans(
    points: Real,
    weights: Real,
    groups: int,
    rng: np.random.Generator,
    measure: Callable[[Real, Real], Real],
) -> Index:
    """Each point's label, from the best of several random starts.

    Args:
        points: (point, feature).
        weights: how much each point counts.
        groups: the number of labels, at most that of the points.
        measure: the distance between points and centres, summed over their last axis.
    """
    starts = np.array([rng.permutation(len(points))[:groups] for _ in range(30)])
    centres = points[starts]
    for _ in range(15):
        distance = np.stack([measure(points[:, None], run) for run in centres])
        labels = distance.argmin(-1)  # (run, point)
        members = (np.eye(groups)[labels] * weights[:, None]).swapaxes(1, 2)
        centres = shares(members, axis=-1) @ points
    return labels[(distance.min(-1) @ weights).argmin()]


def squared_distance(a: Real, b: Real) -> Real:
    """The usual `measure`: Euclidean, along the last axis."""
    return ((a - b) ** 2).sum(-1)
