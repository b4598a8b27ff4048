"""Write the tracks of one performance in step, with a report."""

from dataclasses import replace

from audiosep.errors import InputError
from audiosep.files.report import Report
from audiosep.jobs.task import Task
from audiosep.jobs.tracks import TrackJob
from audiosep.pipeline.align import in_step
from audiosep.run import Progress
from audiosep.tracks import Take


def align_files(task: Task, progress: Progress | None = None) -> Report:
    job = TrackJob(task, "align")
    if len(job.takes) < 2:
        raise InputError(f"{task.path} is one recording; give the other devices' files too.")
    with job.staged() as staging:
        found, laid, samples = in_step(job.takes, progress)
        first = next(iter(job.sources.values())).metadata.time
        time = None if first is None else max(first + samples.start, 0)
        tags = {label: replace(one.metadata, time=time) for label, one in job.sources.items()}
        results = {label: Take(audio, found.rate) for label, audio in laid.items()}
        return job.write(staging, results, tags, found, {})
