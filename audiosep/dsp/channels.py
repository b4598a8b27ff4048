"""Set aside channels that say nothing new: dead ones, copies, inverted copies and mixes."""

from typing import NamedTuple

import numpy as np

from audiosep.runtime import threads
from audiosep.runtime.arrays import Real
from audiosep.runtime.signal import Signal

_NEW = 1e-6
"""A channel counts if this much of the loudest one's power cannot be made from the others."""

_CHUNK = 1 << 15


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
    gram = _centred_gram(audio)  # An offset is no sound.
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


def _centred_gram(audio: Signal) -> Real:
    """The inner products of the channels less their means, in float64 and in one pass."""

    def moments(span: slice) -> tuple[int, Real, Real]:
        chunk = audio[:, span].astype(float)
        chunk -= (mean := chunk.mean(1))[:, None]
        return chunk.shape[1], mean, chunk @ chunk.T

    spans = [slice(start, start + _CHUNK) for start in range(0, audio.shape[1], _CHUNK)]
    sizes, means, grams = map(np.array, zip(*threads.each(moments, spans), strict=True))
    means -= means[0].copy()  # So that a constant channel leaves exactly nothing.
    means -= np.average(means, 0, sizes)
    return grams.sum(0) + (means.T * sizes) @ means
