"""For kernels that run in every iteration: threads with scratch space that lasts, and one queue.

Each thread takes the next task as it finishes the last, so a slow core holds up no other.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import DTypeLike

from audiosep.runtime import threads
from audiosep.runtime.arrays import Index, Real
from audiosep.runtime.jit import intrinsic

_CACHE_LINE = 64


class Crew:
    """Up to `most` threads, each with the space that `scratch()` makes."""

    def __init__(self, most: int, scratch: Callable[[], object]) -> None:
        self._spaces = [scratch() for _ in range(min(threads.count(), most))]
        self._queue = np.zeros(2, np.intp)

    def run(self, kernel: Callable[..., None], tasks: int, *arguments: object) -> None:
        """Call `kernel(queue, space, *arguments)` on every thread. It loops over `claim`."""
        self._queue[:] = 0, tasks
        threads.each(lambda space: kernel(self._queue, space, *arguments), self._spaces)


claim: Callable[[Index], Iterator[int]] = intrinsic("claim")
"""In a kernel: the numbers of the tasks in a queue that no other thread has taken."""


def aligned(shape: tuple[int, ...], dtype: DTypeLike) -> Real:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    return raw[-raw.ctypes.data % _CACHE_LINE :][:size].view(dtype).reshape(shape)
