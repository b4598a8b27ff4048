"""What `separate` is asked to do for one input, and what came of it."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from audiosep.errors import AudiosepError, PresetError
from audiosep.files.report import Report
from audiosep.recipe import catalogue

if TYPE_CHECKING:
    from audiosep.methods.run import Progress


@dataclass(frozen=True)
class Options:
    """What the inputs of one command have in common."""

    preset: str = "auto"
    overrides: dict[str, Any] = field(default_factory=dict)
    seed: int = 0
    start: float = 0
    duration: float | None = None
    track: int | None = None
    format: Literal["wav", "flac"] = "wav"
    bits: Literal["16", "24", "float"] = "float"
    force: bool = False
    reference: Path | None = None
    html: bool = False
    bases: tuple[Path, ...] = ()
    exemplar: Path | None = None


class Task(NamedTuple):
    path: Path
    folder: Path
    options: Options
    others: tuple[Path, ...] = ()
    """Other inputs of the batch that lie in `folder`."""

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
            reference=options.reference and options.reference.absolute(),
            exemplar=options.exemplar and options.exemplar.absolute(),
            bases=tuple(map(Path.absolute, options.bases)),
        )
        others = tuple(map(Path.absolute, self.others))
        return Task(self.path.absolute(), self.folder.absolute(), anchored, others)

    def died(self) -> "Failure":
        return Failure(
            f"{self.path}: its worker died, perhaps for lack of memory; try a smaller -j."
        )


class Failure(NamedTuple):
    message: str
    wrong_usage: bool = False


Outcome = Report | Failure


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
