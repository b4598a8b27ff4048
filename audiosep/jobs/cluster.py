"""Run a batch on a dask.distributed cluster that shares this file system."""

import warnings
from collections.abc import Callable, Generator, Sequence
from functools import partial
from pkgutil import resolve_name
from typing import Any

from distributed import Client, KilledWorker, wait

from audiosep import __version__
from audiosep.errors import InputError
from audiosep.jobs.batch import Work, attempt
from audiosep.jobs.task import Failure, Outcome
from audiosep.runtime import threads

_PATIENCE = 10
"""Seconds to wait for the scheduler, and for a first worker."""

_PATIENCE_UNDER_WAY = 120
"""The same once all workers are lost, which may be while they restart."""


def on_cluster(
    tasks: Sequence[Work], address: str, do: Callable[[Any], Outcome] = attempt
) -> Generator[tuple[Work, Outcome], None, None]:
    """Outcomes as they come. The scheduler gives the tasks of a lost worker to another."""
    try:
        with warnings.catch_warnings(action="ignore"):  # Of versions, which are checked below.
            client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: cannot reach the scheduler ({error}).") from None
    with client, client.as_current():
        _require_worker(client, address, _PATIENCE)
        _require_versions(client, address)
        futures = {
            client.submit(partial(_on_worker, do, t.absolute()), pure=False): t for t in tasks
        }
        while futures:
            try:
                done = wait(list(futures), _PATIENCE, "FIRST_COMPLETED").done
            except TimeoutError:
                _require_worker(client, address, _PATIENCE_UNDER_WAY)
                continue
            for future in done:
                task = futures.pop(future)
                try:
                    yield task, future.result()
                except KilledWorker:
                    yield task, task.died()
                except Exception as error:
                    yield task, Failure(f"{task.path}: the cluster could not run it ({error!r}).")


def _require_worker(client: Client, address: str, seconds: float) -> None:
    try:
        client.wait_for_workers(1, seconds)
    except OSError:
        raise InputError(
            f"{address}: the cluster has no worker; start one with: dask worker {address}"
        ) from None


def _require_versions(client: Client, address: str) -> None:
    """The scheduler unpickles each task, so needs the package as much as the workers do."""
    for package in ("audiosep", "distributed"):
        name = f"{package}:__version__"
        own = __version__ if package == "audiosep" else resolve_name(name)
        workers = client.run(resolve_name, name, on_error="return")
        found = {f"the worker {worker}": answer for worker, answer in workers.items()}
        try:
            found["the scheduler"] = client.run_on_scheduler(resolve_name, name)
        except Exception as error:
            found["the scheduler"] = error
        for place, theirs in found.items():
            if theirs != own:
                has = f"has {package} {theirs}" if isinstance(theirs, str) else f"lacks {package}"
                raise InputError(f"{address}: {place} {has}; install {package} {own} there.")


def _on_worker(do: Callable[[Work], Outcome], task: Work) -> Outcome:
    threads.limit(1)  # A cluster already runs a task on each core.
    return do(task)
