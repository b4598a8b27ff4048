"""What a command is asked to do for one input, and what came of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from audiosep.files.report import Report
from audiosep.preset import catalogue


@dataclass(frozen=True)
class Options:
    """What the inputs of one command have in common."""

    preset: str = "auto"
    overrides: dict[str, Any] = field(default_factory=dict)
    seed: int = 0
    start: float = 0
    duration: float | None = None
    track: int | None = None
    format: str = "wav"
    bits: str | None = "float"
    to: Path | None = None
    """The one file to write, in place of a folder."""
    loudness: float | None = None
    rate: int | None = None
    mono: bool = False
    remix: dict[str, float] = field(default_factory=dict)
    """Gains in dB, by the stem's name."""
    clips: bool = False
    strength: float = 1
    denoise: bool = False
    only: tuple[str, ...] = ()
    two_stems: str | None = None
    name: str = "{stem}"
    """The template of the stems' file names."""
    force: bool = False
    reference: Path | None = None
    no_align: bool = False
    dereverb: bool = False
    html: bool = False
    save_model: bool = False
    guides: dict[str, Path | Sequence[Path] | None] = field(default_factory=dict)
    """What each kind's flag was given."""

    @property
    def guide_files(self) -> list[Path]:
        self.each_guide_file((files := list[Path]()).append)
        return files

    def each_guide_file(self, change: Callable[[Path], Any]) -> dict[str, Any]:
        return {
            kind: [*map(change, given)] if isinstance(given, Sequence) else given and change(given)
            for kind, given in self.guides.items()
        }


class Task(NamedTuple):
    path: Path
    folder: Path
    options: Options
    others: tuple[Path, ...] = ()
    """Other inputs of the batch that lie in `folder`."""
    together: tuple[Path, ...] = ()
    """Files whose channels follow those of `path`."""

    def absolute(self) -> "Task":
        """The task, for a worker in another working folder."""
        options, preset = self.options, catalogue.locate(self.options.preset)
        overrides = {
            key: str(Path(value).absolute()) if key.endswith(".file") else value
            for key, value in options.overrides.items()
        }
        anchored = replace(
            options,
            preset=options.preset if preset.parent == catalogue.FOLDER else str(preset.absolute()),
            overrides=overrides,
            to=options.to and options.to.absolute(),
            reference=options.reference and options.reference.absolute(),
            guides=options.each_guide_file(Path.absolute),
        )
        others, together = (tuple(map(Path.absolute, one)) for one in (self.others, self.together))
        return Task(self.path.absolute(), self.folder.absolute(), anchored, others, together)

    def died(self) -> "Failure":
        return Failure(
            f"{self.path}: its worker died, perhaps for lack of memory; try a smaller -j."
        )


class Failure(NamedTuple):
    message: str
    wrong_usage: bool = False


Outcome = Report | Failure
