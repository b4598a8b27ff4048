"""Run tasks in worker processes."""

import multiprocessing
import signal
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any, Protocol, TypeVar

from audiosep.runtime import interrupts, threads
from audiosep.runtime.heap import keep_memory

_COMPILING = "compiling"
"""What a worker sends, ahead of its outcome, for each kernel that was not in the cache."""


class Mortal(Protocol):
    def died(self) -> Any:
        """The outcome of this task if its worker dies."""


Task = TypeVar("Task", bound=Mortal)
Outcome = TypeVar("Outcome")


def in_workers(
    do: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    workers: int,
    on_compile: Callable[[], None] | None = None,
) -> Generator[tuple[Task, Outcome], None, None]:
    """Each `do(task)` as it comes. A worker that dies fails its task alone, and is replaced."""
    context, waiting = multiprocessing.get_context("spawn"), list(tasks)[::-1]
    workers = min(workers, len(tasks))
    busy: dict[Any, tuple[Any, Task]] = {}
    idle: list[tuple[Any, Any]] = []
    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                if not idle:
                    ours, theirs = context.Pipe()
                    share = max(threads.count() // workers, 1)
                    process = context.Process(target=_serve, args=(theirs, do, share), daemon=True)
                    process.start()
                    theirs.close()
                    idle.append((ours, process))
                pipe: Any
                pipe, process = idle.pop()
                busy[pipe] = process, waiting.pop()
                with suppress(OSError):  # A dead worker shows when we listen.
                    pipe.send(busy[pipe][1])
            ready: list[Any] = wait(list(busy))
            for pipe in ready:
                process, task = busy[pipe]
                try:
                    if (outcome := pipe.recv()) == _COMPILING:
                        if on_compile:
                            on_compile()
                        continue
                    idle.append((pipe, process))
                except (EOFError, OSError):
                    process.join()
                    outcome = task.died()
                del busy[pipe]
                yield task, outcome
    finally:
        for process in [one for one, _ in busy.values()] + [one for _, one in idle]:
            process.terminate()
            process.join()


def _serve(pipe: Connection, do: Callable[[Any], object], thread_count: int) -> None:
    from audiosep.runtime.jit import on_compile

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent ends us, with SIGTERM.
    threads.limit(thread_count)
    keep_memory()
    with (
        suppress(EOFError, OSError, KeyboardInterrupt),
        interrupts.stopping(),
        on_compile(lambda: pipe.send(_COMPILING)),
    ):
        while True:
            pipe.send(do(pipe.recv()))
