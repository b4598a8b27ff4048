"""Write the tracks of one performance in step, with a report."""

from audiosep.errors import InputError
from audiosep.files.metadata import Metadata
from audiosep.files.report import Report
from audiosep.jobs.task import Task
from audiosep.jobs.tracks import TrackJob
from audiosep.pipeline.align import Arrangement, in_step
from audiosep.run import Progress
from audiosep.tasks.tracks import Take


def align_files(task: Task, progress: Progress | None = None) -> Report:
    job = TrackJob(task)
    if len(job.takes) < 2:
        raise InputError(f"{task.path} is one recording; give the other devices' files too.")
    with job.staged() as staging:
        found, laid, samples = in_step(job.takes, progress)
        time = _time(job, found, samples.start)

        def tags_of(label: str) -> Metadata:
            common, rate = found.clock(label).inverse, job.takes[label].rate
            return job.sources[label].metadata.moved(
                lambda k: float(common(k / rate)) * found.rate - samples.start, time
            )

        tags = {label: tags_of(label) for label in laid}
        results = {label: Take(audio, found.rate) for label, audio in laid.items()}
        return job.write(staging, results, tags, found, {"warnings": found.cuts})


def _time(job: TrackJob, found: Arrangement, start: int) -> int | None:
    """The time reference of the common sample `start`, by the first recording that has one."""
    for label, take in job.takes.items():
        if take.began is not None:
            return max(round((take.began - found.span(label)[0]) * found.rate) + start, 0)
    return None
