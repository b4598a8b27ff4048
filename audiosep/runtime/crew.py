"""For kernels that run in every iteration: threads with scratch space that lasts, and one queue.

Each thread takes the next task as it finishes the last, so a slow core holds up no other.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numba import types
from numba.core.imputils import RefType, iternext_impl
from numba.extending import intrinsic, lower_builtin, models, register_model
from numpy.typing import DTypeLike

from audiosep.runtime import threads
from audiosep.runtime.arrays import Index, Real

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


class _Claims(types.SimpleIteratorType):  # type: ignore[misc]
    """Holds the address of a queue, which is the next task and the number of tasks."""

    def __init__(self) -> None:
        super().__init__("claims", types.intp)


register_model(_Claims)(models.OpaqueModel)


def _claim(_: Any, queue: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = context.make_array(queue)(context, builder, values[0]).data
        return builder.bitcast(address, context.get_value_type(_Claims()))

    return _Claims()(queue), emit


def _next(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    one = context.get_constant(types.intp, 1)
    queue = builder.bitcast(values[0], one.type.as_pointer())
    task = builder.atomic_rmw("add", queue, one, "monotonic")
    result.set_valid(builder.icmp_signed("<", task, builder.load(builder.gep(queue, [one]))))
    result.yield_(task)


lower_builtin("iternext", _Claims)(iternext_impl(RefType.UNTRACKED)(_next))

claim: Callable[[Index], Iterator[int]] = intrinsic(_claim)
"""In a kernel: the numbers of the tasks in a queue that no other thread has taken."""


def aligned(shape: tuple[int, ...], dtype: DTypeLike) -> Real:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    return raw[-raw.ctypes.data % _CACHE_LINE :][:size].view(dtype).reshape(shape)
