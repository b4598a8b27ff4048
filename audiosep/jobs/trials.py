"""The runs of a comparison: each separates one recording with one variant, and scores its stems."""

import hashlib
import json
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import audiosep
from audiosep.errors import InputError
from audiosep.files.fingerprint import fingerprint
from audiosep.files.layouts import Track, find_tracks
from audiosep.files.output import write_file
from audiosep.files.report import FORMAT, Report, encode, read_report
from audiosep.jobs import batch
from audiosep.jobs.task import Failure, Options, Outcome, Task
from audiosep.jobs.variants import Variant
from audiosep.preset import catalogue
from audiosep.preset.resolve import as_tables, files_of, resolve

if TYPE_CHECKING:
    from audiosep.metrics.scorer import Mode


class Trial(NamedTuple):
    variant: int
    """Its place among the variants."""
    true: Track
    task: Task
    """Its folder is where the scores are kept: the stems are not."""
    mode: "Mode"

    @property
    def path(self) -> Path:
        return self.task.path

    def absolute(self) -> "Trial":
        stems = {name: path.absolute() for name, path in self.true.stems.items()}
        true = self.true._replace(stems=stems, mixture=self.path.absolute())
        return self._replace(true=true, task=self.task.absolute())

    def died(self) -> Failure:
        return self.task.died()

    def recalled(self) -> Report | None:
        """The scores that an earlier comparison kept."""
        try:
            kept = read_report(self.task.folder)
        except InputError:
            return None
        return kept if "stems" in kept else None

    def keep(self, scores: Report) -> None:
        write_file(self.task.folder, encode(scores).encode())


def plan(
    recordings: Iterable[tuple[Track, Options]],
    variants: Sequence[Variant],
    seeds: int,
    mode: "Mode",
    store: Path,
) -> list[Trial]:
    """Every run, by recording. Each comes with the options that its variants share.

    A run's file in `store` is named after all that its scores depend on, so none is ever stale.
    """
    content = cache(_content)
    presets = [resolve(one.preset, one.settings) for one in variants]
    tables = [
        [as_tables(p.preset), p.deferred, [*map(content, files_of(p.preset))]] for p in presets
    ]
    trials = []
    for true, common in recordings:
        assert true.mixture
        stems = {name: content(path) for name, path in true.stems.items()}
        guides = [common.each_guide_file(lambda path: (str(path), content(path)))]
        given = [_code(), mode, true.name, content(true.mixture), stems, guides, common.overrides]
        for k, variant in enumerate(variants):
            overrides = common.overrides | variant.settings
            for seed in range(seeds):
                options = replace(common, preset=variant.preset, overrides=overrides, seed=seed)
                file = store / f"{_digest([given, tables[k], seed])}.json"
                trials.append(Trial(k, true, Task(true.mixture, file, options), mode))
    return trials


def attempt(trial: Trial) -> Outcome:
    """What `separate` and then `evaluate` would do. Whatever goes wrong is returned."""
    return batch.guarded(trial.path, lambda: _scores(trial))


def _scores(trial: Trial) -> Report:
    from audiosep.jobs.evaluate import score_track
    from audiosep.jobs.separate import separate_file

    with tempfile.TemporaryDirectory(prefix="audiosep-") as scratch:
        made = separate_file(trial.task._replace(folder=Path(scratch, "stems")))
        [guessed] = find_tracks(Path(scratch, "stems")).tracks
        scores = score_track(trial.true, guessed, trial.mode)
    for stem in scores["stems"]:
        del stem["frames"], stem["frame_reasons"]
    return {"format": FORMAT, **scores, "warnings": made["warnings"] + scores["warnings"]}


def _content(path: Path) -> object:
    """Of a file, or of all that are under a folder."""
    if not path.is_dir():
        return fingerprint(path)
    return _digest([(str(one.relative_to(path)), fingerprint(one)) for one in _under(path)])


def _under(folder: Path) -> Iterator[Path]:
    """Without what Python and Numba compile."""
    for path in sorted(folder.rglob("*")):
        if "__pycache__" not in path.parts and path.is_file():
            yield path


@cache
def _code() -> object:
    """The version does not change while someone works on the package, but its files do."""
    return [_content(one) for one in (Path(audiosep.__file__).parent, catalogue.FOLDER)]


def _digest(what: object) -> str:
    return hashlib.sha256(json.dumps(what, default=str).encode()).hexdigest()[:32]
