"""Audio that may be too long for the memory."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from audiosep.runtime.arrays import Real

_CHUNK = 1 << 18


@dataclass(frozen=True)
class Lazy:
    """Audio (channel, sample) that is fetched as it is sliced, with `audio[:, start:stop]`."""

    shape: tuple[int, int]
    fetch: Callable[[int, int], Real]

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: tuple[slice, slice]) -> Real:
        start, stop, step = index[1].indices(self.shape[1])
        return self.fetch(start, max(start, stop))[index[0], ::step]


Signal = Real | Lazy


def chunks(audio: Signal) -> Iterator[Real]:
    return (audio[:, start : start + _CHUNK] for start in range(0, audio.shape[1], _CHUNK))


def is_silent(audio: Signal) -> bool:
    return not any(chunk.any() for chunk in chunks(audio))


def peak(audio: Signal) -> float:
    return max(float(np.abs(chunk).max()) for chunk in chunks(audio))


def gram(audio: Signal) -> Real:
    """The inner products of the channels, in float64."""
    return np.sum([np.einsum("an,bn->ab", c, c, dtype=float) for c in chunks(audio)], axis=0)


def combine(function: Callable[..., Real], *signals: Signal) -> Signal:
    """`function` of the `signals`, which must treat each sample alone; lazily if they are long."""
    if signals[0].shape[1] <= 4 * _CHUNK:
        return function(*(one[:, :] for one in signals))

    def fetch(start: int, stop: int) -> Real:
        return function(*(one[:, start:stop] for one in signals))

    return Lazy((len(fetch(0, 1)), signals[0].shape[1]), fetch)


def resized(audio: Signal, samples: int) -> Signal:
    """`audio`, cut or padded with zeros."""

    def fetch(start: int, stop: int) -> Real:
        part = audio[:, start:stop]
        return np.pad(part, [(0, 0), (0, stop - start - part.shape[1])])

    return Lazy((len(audio), samples), fetch)
