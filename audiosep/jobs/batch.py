"""Many inputs: plan their folders, and run them in worker processes or on a cluster."""

import multiprocessing
import signal
from collections import defaultdict
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from audiosep.errors import InputError
from audiosep.files.inputs import folder_names
from audiosep.files.output import source_of
from audiosep.files.report import earlier_result
from audiosep.jobs.task import Failure, Options, Outcome, Task, attempt
from audiosep.recipe import catalogue
from audiosep.runtime import threads

_COMPILING = "compiling"
"""What a worker sends, ahead of its outcome, for each kernel that was not in the cache."""


def plan(paths: Sequence[Path], output: Path, options: Options) -> list[Task]:
    """A task for each file, once, with a folder of its own."""
    files = list({path.resolve(): path for path in reversed(paths)}.values())[::-1]
    lying_in = defaultdict(list)
    for path in files:
        lying_in[path.resolve().parent].append(path)
    folders = [output / name for name in folder_names(files)]
    return [
        Task(path, folder, options, tuple(lying_in[folder.resolve()]))
        for path, folder in zip(files, folders, strict=True)
    ]


def is_done(task: Task) -> bool:
    """Whether the task's folder holds a whole result of its input."""
    source, names = earlier_result(task.folder)
    return source == source_of(task.path) and all((task.folder / n).is_file() for n in names)


def in_workers(
    tasks: Sequence[Task], workers: int, on_compile: Callable[[], None] | None = None
) -> Generator[tuple[Task, Outcome], None, None]:
    """Outcomes as they come. A worker that dies fails its task alone, and is replaced."""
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
                    process = context.Process(target=_serve, args=(theirs, share), daemon=True)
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
                    outcome = _died(task)
                del busy[pipe]
                yield task, outcome
    finally:
        for process in [one for one, _ in busy.values()] + [one for _, one in idle]:
            process.terminate()
            process.join()


def on_cluster(tasks: Sequence[Task], address: str) -> Generator[tuple[Task, Outcome], None, None]:
    """The same on a dask.distributed cluster that shares this file system.

    The scheduler gives the tasks of a lost worker to another.
    """
    from distributed import Client, KilledWorker, as_completed

    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: cannot reach the scheduler ({error}).") from None
    with client:
        futures = {client.submit(_on_worker, _absolute(task), pure=False): task for task in tasks}
        for future in as_completed(futures, loop=client.loop):
            task = futures[future]
            try:
                yield task, future.result()
            except KilledWorker:
                yield task, _died(task)
            except Exception as error:
                yield task, Failure(f"{task.path}: the cluster could not run it ({error!r}).")


def _serve(pipe: Connection, thread_count: int) -> None:
    from audiosep.runtime.jit import on_compile

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent ends us, with SIGTERM.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    threads.limit(thread_count)
    with suppress(EOFError, OSError, KeyboardInterrupt), on_compile(lambda: pipe.send(_COMPILING)):
        while True:
            pipe.send(attempt(pipe.recv()))


def _on_worker(task: Task) -> Outcome:
    threads.limit(1)  # A cluster already runs a task on each core.
    return attempt(task)


def _absolute(task: Task) -> Task:
    """The task, for a worker in another working folder."""
    options, preset = task.options, catalogue.locate(task.options.preset)
    overrides = {
        key: str(Path(value).absolute()) if key.endswith(".file") else value
        for key, value in options.overrides.items()
    }
    anchored = replace(
        options,
        preset=options.preset if preset.parent == catalogue.FOLDER else str(preset.absolute()),
        overrides=overrides,
        reference=options.reference and options.reference.absolute(),
        exemplar=options.exemplar and options.exemplar.absolute(),
        bases=tuple(map(Path.absolute, options.bases)),
    )
    return Task(
        task.path.absolute(),
        task.folder.absolute(),
        anchored,
        tuple(map(Path.absolute, task.others)),
    )


def _died(task: Task) -> Failure:
    return Failure(f"{task.path}: its worker died, perhaps for lack of memory; try a smaller -j.")
