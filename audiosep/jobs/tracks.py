"""What `debleed` and `align` share: tracks come in, and a file for each goes into one folder."""

import os
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import chdir, contextmanager
from pathlib import Path

from msgspec import structs

from audiosep import __version__
from audiosep.checks import file_name
from audiosep.errors import OutputError
from audiosep.files import report
from audiosep.files.decode import Excerpt
from audiosep.files.encode import Encoding, holds, write_unclipped
from audiosep.files.fingerprint import fingerprints
from audiosep.files.metadata import Metadata
from audiosep.files.output import track_folder
from audiosep.files.results import earlier_results
from audiosep.files.tracks import described, read_sources
from audiosep.jobs.inputs import identify
from audiosep.jobs.task import Task
from audiosep.pipeline.align import Arrangement
from audiosep.tasks.tracks import Take


class TrackJob:
    """Reads the task's files. Its mappings are by each source's label, in their order."""

    def __init__(self, task: Task) -> None:
        options, self._began = task.options, time.perf_counter()
        self._task, self._paths = task, [task.path, *task.together]
        self._encoding = Encoding(options.format, options.bits)
        excerpt = Excerpt(options.start, options.duration, options.track)
        self.sources = {one.label: one for one in read_sources(self._paths, excerpt, every=True)}
        self.takes = {label: one.take for label, one in self.sources.items()}
        self.files = {
            label: f"{file_name(one.name)}.{options.format}" for label, one in self.sources.items()
        }
        self._origin = identify(task, [take.audio for take in self.takes.values()])
        _check_targets(task, [*self.files.values(), report.NAME], self._paths)
        for label, (audio, rate, _) in self.takes.items():
            if not holds(
                self._encoding, int(rate), len(audio), self.sources[label].metadata.speakers
            ):
                raise OutputError(
                    f"{label}: {self._encoding.name} cannot hold {len(audio)} channel(s) at "
                    f"{rate} Hz; use --format wav."
                )

    @contextmanager
    def staged(self) -> Iterator[Path]:
        """Results wait beside their folder, or in it if it lies where nothing may be written."""
        folder, force = self._task.folder, self._task.options.force
        if os.access(folder.parent, os.W_OK) or not os.access(folder, os.W_OK | os.X_OK):
            with track_folder(folder, self._origin, self._paths, force=force) as staging:
                yield staging
            return
        inputs = [path.absolute() for path in self._paths]
        with chdir(folder), track_folder(Path(), self._origin, inputs, force=force) as staging:
            yield staging

    def write(
        self,
        staging: Path,
        results: Mapping[str, Take],
        tags: Mapping[str, Metadata],
        found: Arrangement,
        findings: report.Report,
    ) -> report.Report:
        """Write the `results` and their report, which takes in the command's own `findings`."""
        encoding, files = self._encoding, list(self.files.values())
        each = {
            staging / self.files[k]: (one.audio, int(one.rate), tags[k])
            for k, one in results.items()
        }
        gain = write_unclipped(each, encoding)
        warnings = [warning for one in self.sources.values() for warning in one.warnings]
        warnings += found.warnings + findings.get("warnings", [])
        warnings += [f"The tracks would clip, so all have a gain of {gain:.4f}."] * (gain < 1)
        for own in sorted({int(one.rate) for one in results.values()}):
            if (held := encoding.rate(own)) != own:
                warnings.append(
                    f"{encoding.name} cannot hold {own} Hz, so the tracks have {held} Hz."
                )
        channels = sum(len(take.audio) for take in self.takes.values())
        samples = len(found.extent(found.rate))
        contents = {
            "format": report.FORMAT,
            "version": __version__,
            "input": structs.asdict(self._origin)
            | {"rate": found.rate, "channels": channels, "samples": samples},
            "output": str(self._task.folder),
            "files": files,
            "rate": encoding.rate(int(found.rate)),
            "bits": encoding.bits,
            "gain": gain,
            "alignment": described(self.sources.values(), found),
            **findings,
            "warnings": warnings,
            "doubts": found.warnings + findings.get("doubts", []),
            "decisions": found.decisions + findings.get("decisions", []),
            "timings": {"total": round(time.perf_counter() - self._began, 3)},
            "checksums": fingerprints(staging, files),
        }
        (staging / report.NAME).write_text(report.encode(contents))
        return contents


def _check_targets(task: Task, files: Sequence[str], inputs: Sequence[Path]) -> None:
    """Refuse now what would otherwise be refused after all the work."""
    earlier = earlier_results(task.folder)
    for path in (task.folder / file for file in files if os.path.exists(task.folder / file)):  # noqa: PTH110
        if any(one.exists() and path.samefile(one) for one in inputs):
            raise OutputError(f"{path} is an input and would be replaced; use another -o.")
        if not (task.options.force or (earlier and path.name in earlier.files)):
            raise OutputError(f"{path} is not a result; use another -o, or --force.")
