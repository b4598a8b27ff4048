"""Many inputs: plan their folders, and let none of them end the batch."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from os.path import realpath
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, Self, TypeVar

from audiosep.errors import AudiosepError, InputError, PresetError
from audiosep.files.inputs import folder_names
from audiosep.files.layouts import find_tracks, references_for
from audiosep.jobs.task import Failure, Options, Outcome, Task
from audiosep.runtime import interrupts

if TYPE_CHECKING:
    from audiosep.run import Progress


class Portable(Protocol):
    """Work on one input, that may be sent to another process or machine."""

    @property
    def path(self) -> Path: ...

    def absolute(self) -> Self: ...

    def died(self) -> Failure: ...


Work = TypeVar("Work", bound=Portable)


def plan(paths: Sequence[Path], output: Path, options: Options) -> list[Task]:
    """A task for each file, once, with a folder of its own. Of a set, only for the mixtures."""
    paths = _mixtures_only(paths, options.reference)
    files = list({realpath(path): path for path in reversed(paths)}.values())[::-1]
    lying_in = defaultdict(list)
    for path in files:
        lying_in[Path(realpath(path)).parent].append(path)
    folders = [output / name for name in folder_names(files)]
    return [
        Task(path, folder, options, tuple(lying_in[Path(realpath(folder))]))
        for path, folder in zip(files, folders, strict=True)
    ]


def layouts(named: Sequence[Path], tasks: Sequence[Task]) -> list[str]:
    """Sentences on the data sets among the folders that were `named`, and the references."""
    reference, paths = tasks[0].options.reference if tasks else None, [t.path for t in tasks]
    with suppress(InputError):  # Each task will say why.
        if reference:
            found = references_for(reference, paths)
            return [] if found.single or len(paths) < 2 else [found.described()]
        for found in (find_tracks(one) for one in named if one.is_dir()):
            if found.mixtures or any(one.mixture and one.stems for one in found.tracks):
                return [
                    f"{found.described()} Its true stems are separated too; "
                    f"with --reference {found.path}, only the mixtures are."
                ]
    return []


def _mixtures_only(paths: Sequence[Path], reference: Path | None) -> Sequence[Path]:
    """If the references' own mixtures are among `paths`, their other files are no inputs."""
    if not reference or len(paths) < 2:
        return paths
    found = find_tracks(reference)
    own = {one.mixture.resolve() for one in found.tracks if one.mixture}
    folders, root = {one.resolve() for one in found.mixtures}, reference.resolve()
    places = {path: Path(realpath(path.parent)) for path in paths}
    mixed = {p for p in paths if places[p] in folders or Path(realpath(p)) in own}
    if not mixed:
        return paths
    references_for(reference, [*mixed])  # What is ambiguous is refused once, not for each file.
    stems = {realpath(path) for one in found.tracks for path in one.stems.values()}
    others = {p for p in paths if realpath(p) in stems or places[p].is_relative_to(root)} - mixed
    return [path for path in paths if path not in others]


def plan_together(paths: Sequence[Path], output: Path, options: Options) -> Task:
    """One task for all the files, in a folder named after the first."""
    places = [realpath(path) for path in paths]
    for path, place in zip(paths, places, strict=True):
        if places.count(place) > 1:
            raise InputError(f"{path} is given twice; name each microphone's file once.")
    return Task(paths[0], output / folder_names(paths[:1])[0], options, together=tuple(paths[1:]))


def attempt(task: Task, progress: "Progress | None" = None) -> Outcome:
    """Do `task`. Whatever goes wrong is returned, so that a batch goes on."""
    from audiosep.jobs.separate import separate_file

    return guarded(task.path, lambda: separate_file(task, progress))


def guarded(path: Path, work: Callable[[], Outcome]) -> Outcome:
    outcome = _outcome(path, work)
    interrupts.check()  # A signal that struck an import looks like a failure of this one input.
    return outcome


def _outcome(path: Path, work: Callable[[], Outcome]) -> Outcome:
    try:
        return work()
    except PresetError as error:
        return Failure(f"{path}: {error}", wrong_usage=True)
    except AudiosepError as error:
        return Failure(str(error))
    except MemoryError:
        return Failure(f"{path}: the memory ran out; use fewer workers, sources or channels.")
    except Exception as error:
        return Failure(f"{path}: audiosep failed with {error!r}; please report this.")
