"""How features combine: a few hundred weights, which `training/fitting.py` has fitted."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from audiosep.runtime.arrays import Real

_CHUNK = 8192
"""Values of each feature that are combined at once, so that they stay in the cache."""


class Network(NamedTuple):
    """`direct . x + output . max(hidden^T x, 0)`, where `x` is the features and a constant one.

    With no hidden units it is a logistic model.
    """

    weights: Mapping[str, Sequence[float]]
    """For each feature, and last for `bias`: its direct weight, then that in each hidden unit."""
    output: Sequence[float] = ()
    """The weight of each hidden unit."""

    def __call__(self, features: Mapping[str, Real | float]) -> Real:
        """The logits, in the shape to which the `features` broadcast. Other features are passed
        over."""
        *names, _ = self.weights
        planes = np.broadcast_arrays(*(np.atleast_1d(features[name]) for name in names))
        first = np.array([*self.weights.values()], np.float32).T
        second = np.array([1, *self.output], np.float32)
        logits = np.empty(planes[0].shape, np.float32)
        step = max(_CHUNK // max(logits[:1].size, 1), 1)
        for start in range(0, len(logits), step):
            rows = logits[start : start + step]
            x = np.ones((len(names) + 1, *rows.shape), np.float32)
            for row, plane in zip(x, planes, strict=False):
                row[...] = plane[start : start + step]
            units = first @ x.reshape(len(x), -1)
            np.maximum(units[1:], 0, out=units[1:])
            rows[...] = (second @ units).reshape(rows.shape)
        return logits.reshape(np.broadcast_shapes(*(np.shape(features[name]) for name in names)))


def sigmoid(logits: Real) -> Real:
    """The chance, or the share of a bin, that has these `logits`."""
    return 0.5 + 0.5 * np.tanh(logits / 2)
