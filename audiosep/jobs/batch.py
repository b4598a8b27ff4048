"""Many inputs: plan their folders, and run them in worker processes."""

import multiprocessing
import signal
from collections import defaultdict
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from os.path import realpath
from pathlib import Path
from typing import TYPE_CHECKING, Any

from audiosep.errors import AudiosepError, InputError, PresetError
from audiosep.files.inputs import folder_names
from audiosep.jobs.task import Failure, Options, Outcome, Task
from audiosep.runtime import threads

if TYPE_CHECKING:
    from audiosep.run import Progress

_COMPILING = "compiling"
"""What a worker sends, ahead of its outcome, for each kernel that was not in the cache."""


def plan(paths: Sequence[Path], output: Path, options: Options) -> list[Task]:
    """A task for each file, once, with a folder of its own."""
    files = list({realpath(path): path for path in reversed(paths)}.values())[::-1]
    lying_in = defaultdict(list)
    for path in files:
        lying_in[Path(realpath(path)).parent].append(path)
    folders = [output / name for name in folder_names(files)]
    return [
        Task(path, folder, options, tuple(lying_in[Path(realpath(folder))]))
        for path, folder in zip(files, folders, strict=True)
    ]


def plan_together(paths: Sequence[Path], output: Path, options: Options) -> Task:
    """One task for all the files, in a folder named after the first."""
    places = [realpath(path) for path in paths]
    for path, place in zip(paths, places, strict=True):
        if places.count(place) > 1:
            raise InputError(f"{path} is given twice; name each microphone's file once.")
    return Task(paths[0], output / folder_names(paths[:1])[0], options, together=tuple(paths[1:]))


def attempt(task: Task, progress: "Progress | None" = None) -> Outcome:
    """Do `task`. Whatever goes wrong is returned, so that a batch goes on."""
    from audiosep.jobs.separate import separate_file

    try:
        return separate_file(task, progress)
    except PresetError as error:
        return Failure(f"{task.path}: {error}", wrong_usage=True)
    except AudiosepError as error:
        return Failure(str(error))
    except MemoryError:
        return Failure(f"{task.path}: the memory ran out; use fewer workers, sources or channels.")
    except Exception as error:
        return Failure(f"{task.path}: audiosep failed with {error!r}; please report this.")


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
                    outcome = task.died()
                del busy[pipe]
                yield task, outcome
    finally:
        for process in [one for one, _ in busy.values()] + [one for _, one in idle]:
            process.terminate()
            process.join()


def _serve(pipe: Connection, thread_count: int) -> None:
    from audiosep.runtime.jit import on_compile

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent ends us, with SIGTERM.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    threads.limit(thread_count)
    with suppress(EOFError, OSError, KeyboardInterrupt), on_compile(lambda: pipe.send(_COMPILING)):
        while True:
            pipe.send(attempt(pipe.recv()))
