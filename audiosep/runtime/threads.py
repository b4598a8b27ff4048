"""Threads for kernels that release the GIL.

Plain threads stand in for `numba.prange`: kernels compile several times faster, survive a fork,
and may be called from several threads at once. No result depends on the number of threads.
"""

import ctypes
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, TypeVar

from audiosep.runtime import quota

Item = TypeVar("Item")
Result = TypeVar("Result")

_current_core = ctypes.PyDLL(None).sched_getcpu if sys.platform == "linux" else None
_state = threading.local()
_blas_lock = threading.Lock()
_blas_limits: list[Any] = []


def count() -> int:
    """Threads to use: `NUMBA_NUM_THREADS` or every core, but one inside a threaded job."""
    if getattr(_state, "busy", False):
        return 1
    if hasattr(_state, "limit"):
        return int(_state.limit)
    if (given := os.environ.get("NUMBA_NUM_THREADS", "")).isdigit():
        return max(int(given), 1)
    return quota.cores()


def limit(threads: int) -> None:
    """Use this many threads for work that the calling thread starts from now on."""
    _state.limit = threads


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS threads would fight ours, and would make results depend on their number.

    The limit is the whole process's, so it lasts until the last of any concurrent callers leaves.
    """
    from threadpoolctl import threadpool_limits

    with _blas_lock:
        _blas_limits.append(threadpool_limits(1, "blas"))
    try:
        yield
    finally:
        with _blas_lock:
            _blas_limits.pop().restore_original_limits()


class _Pool(ThreadPoolExecutor):
    """Threads that keep off the core of the thread that gives them work.

    Linux tends to wake a thread on its waker's core, and takes milliseconds to move it, which is
    longer than most kernels run.
    """

    def __init__(self, workers: int) -> None:
        super().__init__(workers, "audiosep", self._enrol)
        self._avoided: dict[int, int | None] = {}

    def _enrol(self) -> None:
        self._avoided[threading.get_native_id()] = None

    def make_room(self) -> None:
        core = _current_core() if _current_core else None
        for thread, avoided in list(self._avoided.items()):
            if core is not None and avoided != core:
                self._avoided[thread] = core
                with suppress(OSError):
                    os.sched_setaffinity(thread, os.sched_getaffinity(0) - {core})


@cache
def _pool(process: int, workers: int) -> _Pool:
    """One pool for each process, since a forked child inherits no threads."""
    return _Pool(workers)


def each(job: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`[job(item) for item in items]`, on all threads."""
    queue = list(enumerate(items))[::-1]
    helpers = min(count(), len(queue)) - 1
    if helpers < 1:
        return [job(item) for _, item in reversed(queue)]
    results: dict[int, Result] = {}
    lock = threading.Lock()

    def work() -> None:
        _state.busy = True
        try:
            while True:
                with lock:
                    if not queue:
                        return
                    position, item = queue.pop()
                results[position] = job(item)
        finally:
            _state.busy = False
            with lock:
                queue.clear()  # After an error or Ctrl-C, start nothing more.

    pool = _pool(os.getpid(), count() - 1)
    pool.make_room()
    futures = [pool.submit(work) for _ in range(helpers)]
    work()
    for future in futures:
        if not future.cancel():
            future.result()
    return [results[position] for position in range(len(results))]


def both(first: Callable[[], Item], second: Callable[[], Result]) -> tuple[Item, Result]:
    """`first(), second()`, side by side. That suits jobs whose own steps use one thread."""
    jobs: list[Callable[[], Any]] = [first, second]
    one, other = each(lambda job: job(), jobs)
    return one, other


def ahead(job: Callable[[Item], Result], items: Sequence[Item], most: int) -> Iterator[Result]:
    """`map(job, items)`, with at `most` so many jobs running while the caller uses a result.

    Whole jobs keep the cores busier than the steps of one do, but need more memory. Unless there
    is one for every thread, they run one by one.
    """
    if not 1 < (workers := count()) <= min(most, len(items)):
        yield from map(job, items)
        return
    pool = ThreadPoolExecutor(workers, "audiosep", limit, (1,))
    try:
        running = deque(pool.submit(job, item) for item in items[:workers])
        for item in items[workers:]:
            running.append(pool.submit(job, item))
            yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def split(kernel: Callable[..., None], rows: int, *arguments: object) -> None:
    """Call `kernel(first, last, *arguments)` on slices of `range(rows)`, one for each thread."""
    parts = max(1, min(count(), rows))
    each(lambda k: kernel(rows * k // parts, rows * (k + 1) // parts, *arguments), range(parts))
