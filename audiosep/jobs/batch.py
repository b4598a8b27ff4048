"""Many inputs: plan their folders, and let none of them end the batch."""

from collections import defaultdict
from collections.abc import Sequence
from os.path import realpath
from pathlib import Path
from typing import TYPE_CHECKING

from audiosep.errors import AudiosepError, InputError, PresetError
from audiosep.files.inputs import folder_names
from audiosep.jobs.task import Failure, Options, Outcome, Task
from audiosep.runtime import interrupts

if TYPE_CHECKING:
    from audiosep.run import Progress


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
    outcome = _outcome(task, progress)
    interrupts.check()  # A signal that struck an import looks like a failure of this one input.
    return outcome


def _outcome(task: Task, progress: "Progress | None") -> Outcome:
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
