"""Run the tasks of a batch where `-j` and `--scheduler` say."""

from collections.abc import Callable, Generator, Sequence

from audiosep.jobs.batch import Work
from audiosep.jobs.task import Outcome


def spread(
    do: Callable[[Work], Outcome],
    tasks: Sequence[Work],
    jobs: int,
    scheduler: str | None,
    on_compile: Callable[[], None] | None = None,
) -> Generator[tuple[Work, Outcome], None, None]:
    """Each `do(task)` as it comes: from a cluster, from `jobs` workers, or from this process."""
    if scheduler and tasks:
        from audiosep.jobs.cluster import on_cluster

        return on_cluster(tasks, scheduler, do)
    if min(jobs, len(tasks)) > 1:
        from audiosep.jobs.workers import in_workers

        return in_workers(do, tasks, jobs, on_compile)
    return ((task, do(task)) for task in tasks)
