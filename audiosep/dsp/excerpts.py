"""Short stretches that stand for a long recording."""

import numpy as np


def evenly(samples: int, size: int, count: int, *, to_the_ends: bool = True) -> list[slice]:
    """So many spans of at most `size` samples. The outer ones lie at the ends of the recording, or
    else each lies in the middle of its own part of it."""
    last = max(samples - size, 0)
    middles = ((np.arange(count) + 0.5) * samples / max(count, 1) - size / 2).clip(0, last)
    starts = np.linspace(0, last, count) if to_the_ends else middles
    return [slice(start, min(start + size, samples)) for start in starts.astype(int).tolist()]
