"""What `debleed` and `align` share: tracks come in, and a file for each goes into one folder."""

import os
import time
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path

from msgspec import structs

from audiosep import __version__
from audiosep.checks import file_name
from audiosep.errors import OutputError
from audiosep.files import report
from audiosep.files.decode import Excerpt
from audiosep.files.finish import Result, checked, deliver
from audiosep.files.metadata import Metadata
from audiosep.files.naming import check_lengths, filled
from audiosep.files.results import earlier_results
from audiosep.files.tracks import described, read_sources
from audiosep.jobs import delivery
from audiosep.jobs.inputs import identify
from audiosep.jobs.task import Task
from audiosep.metrics.names import canonical
from audiosep.pipeline.align import Arrangement
from audiosep.tasks.tracks import Take


class TrackJob:
    """Reads the task's files. Its mappings are by each source's label, in their order."""

    def __init__(self, task: Task) -> None:
        options, self._began = task.options, time.perf_counter()
        self._task, self._paths = task, [task.path, *task.together]
        self.finish, self.encoding = delivery.finish_of(options), delivery.encoding_of(task)
        excerpt = Excerpt(options.start, options.duration, options.track)
        self.sources = {one.label: one for one in read_sources(self._paths, excerpt, every=True)}
        self.takes = {label: one.take for label, one in self.sources.items()}
        self._origin = identify(task, [take.audio for take in self.takes.values()])
        if options.to:
            self.files = dict.fromkeys(self.sources, options.to.name)
            return
        names = [filled(options.name, one.name, one.name) for one in self.sources.values()]
        self.files = dict(zip(self.sources, _distinct(names, options.format), strict=True))
        check_lengths(self.files.values())
        _check_targets(task, [*self.files.values(), report.NAME], self._paths)
        for label, one in self.sources.items():
            audio, rate, _ = one.recording
            checked(self.encoding, self.finish, label, rate, len(audio), one.metadata.speakers)

    def staged(self) -> AbstractContextManager[Path]:
        return delivery.staged(self._task, self._origin, self._paths)

    def write(
        self,
        staging: Path,
        results: Mapping[str, Take],
        tags: Mapping[str, Metadata],
        found: Arrangement,
        findings: report.Report,
    ) -> report.Report:
        """Write the `results` and their report, which takes in the command's own `findings`."""
        each = {self.files[k]: Result(x.audio, int(x.rate), tags[k]) for k, x in results.items()}
        contents = self.deliver(staging, each, found, findings)
        delivery.conclude(staging, contents)
        return contents

    def deliver(
        self,
        staging: Path,
        results: Mapping[str, Result],
        found: Arrangement,
        findings: report.Report,
    ) -> report.Report:
        """The same for `results` by their files' names, but the report is only returned."""
        task, mixed = self._task, bool(self._task.options.to)
        each = {staging / file: one for file, one in results.items()}
        done = deliver(each, self.encoding, self.finish, mixed=mixed)
        rates = [one.rate for one in results.values()]
        written = delivery.described(task, self.encoding, done, rates, "mix" if mixed else "tracks")
        warnings = [warning for one in self.sources.values() for warning in one.warnings]
        channels = sum(len(take.audio) for take in self.takes.values())
        samples = len(found.extent(found.rate))
        return {
            "format": report.FORMAT,
            "version": __version__,
            "input": structs.asdict(self._origin)
            | {"rate": found.rate, "channels": channels, "samples": samples},
            **written,
            "alignment": described(self.sources.values(), found),
            **findings,
            "warnings": warnings
            + found.warnings
            + findings.get("warnings", [])
            + written["warnings"],
            "doubts": found.warnings + findings.get("doubts", []),
            "decisions": found.decisions + findings.get("decisions", []),
            "timings": {"total": round(time.perf_counter() - self._began, 3)},
        }


def _distinct(names: Sequence[str], ending: str) -> list[str]:
    """Files' names that differ on every system. One that was fit as it came keeps its name."""
    files, taken = dict[int, str](), set[str]()
    for k in sorted(range(len(names)), key=lambda k: file_name(names[k]) != names[k]):
        name = file_name(names[k])
        while canonical(name) in taken:
            name += "_"
        taken.add(canonical(name))
        files[k] = f"{name}.{ending}"
    return [files[k] for k in range(len(names))]


def _check_targets(task: Task, files: Sequence[str], inputs: Sequence[Path]) -> None:
    """Refuse now what would otherwise be refused after all the work."""
    earlier = earlier_results(task.folder)
    for path in (task.folder / file for file in files if os.path.exists(task.folder / file)):  # noqa: PTH110
        if any(one.exists() and path.samefile(one) for one in inputs):
            raise OutputError(f"{path} is an input and would be replaced; use another -o.")
        if not (task.options.force or (earlier and path.name in earlier.files)):
            raise OutputError(f"{path} is not a result; use another -o, or --force.")
