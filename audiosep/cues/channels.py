"""Set aside channels that say nothing new: dead ones, copies, inverted copies and mixes."""

from typing import NamedTuple

import numpy as np

from audiosep.runtime.arrays import Real
from audiosep.runtime.signal import Signal, chunks

_NEW = 1e-6
"""A channel counts if this much of the loudest one's power cannot be made from the others."""


class Channels(NamedTuple):
    kept: list[int]
    rebuild: Real
    """Makes every channel from the kept ones: (channel, kept channel)."""
    warnings: list[str]

    @property
    def total(self) -> int:
        return len(self.rebuild)


def independent_channels(audio: Signal) -> Channels:
    """The channels of `audio` (channel, sample) to separate; always at least one."""
    mean = np.sum([c.sum(1, dtype=float) for c in chunks(audio)], axis=0)[:, None] / audio.shape[1]
    centred = (chunk - mean for chunk in chunks(audio))  # An offset is no sound.
    gram = np.sum([chunk @ chunk.T for chunk in centred], axis=0)
    least = _NEW * gram.diagonal().max()
    left, kept = gram.copy(), []
    while left.diagonal().max() > least:  # Pivoted Cholesky; among equals, the first.
        k = int(np.argmax(left.diagonal() > 0.5 * left.diagonal().max()))
        left -= np.outer(left[k], left[k]) / left[k, k]
        kept.append(k)
    if not kept:
        return Channels([0], np.zeros((len(audio), 1), np.float32), ["The input is silent."])
    kept.sort()
    rebuild = np.linalg.solve(gram[np.ix_(kept, kept)], gram[kept]).T
    warnings = [
        f"Channel {k + 1} is silent."
        if gram[k, k] <= least
        else f"Channel {k + 1} only repeats what other channels hold."
        for k in range(len(audio))
        if k not in kept
    ]
    return Channels(kept, rebuild.astype(np.float32), warnings)
