"""Read all that a task names, and refuse what cannot work before anything is computed."""

import hashlib
from collections.abc import Sequence
from importlib import import_module
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from msgspec import structs

from audiosep.errors import OutputError
from audiosep.files import STDIN
from audiosep.files.decode import Excerpt, Recording, read_audio
from audiosep.files.guides import Subject
from audiosep.files.metadata import Metadata, read_metadata
from audiosep.files.results import Origin
from audiosep.guides import Guide
from audiosep.jobs.resume import origin_of
from audiosep.jobs.task import Task
from audiosep.preset.resolve import files_of, resolve
from audiosep.runtime.signal import Signal, chunks

if TYPE_CHECKING:
    from audiosep.files.together import Together


class Inputs(NamedTuple):
    recording: Recording
    metadata: Metadata
    origin: Origin
    guides: tuple[Guide, ...]
    truth: dict[str, Signal]
    files: list[Path]
    """Those that no result may replace."""
    together: "Together | None"


def read_inputs(task: Task) -> Inputs:
    path, options = task.path, task.options
    excerpt = Excerpt(options.start, options.duration, options.track)
    if task.together:
        from audiosep.files.together import read_together  # Slow to import, as is the scorer.

        together = read_together([path, *task.together], excerpt, not options.no_align)
        recording, metadata = together.recording, together.metadata
    else:
        together, recording = None, read_audio(path, excerpt)
        metadata = read_metadata(path, excerpt, recording.rate)
    truth, true_files = {}, []
    if options.reference:
        from audiosep.jobs.evaluate import read_references, reference_files

        truth = read_references(options.reference, path, recording, excerpt)
        true_files = reference_files(options.reference)
        if task.folder.exists() and any(task.folder.samefile(one.parent) for one in true_files):
            raise OutputError(f"{task.folder} holds true stems, which are inputs; use another -o.")
    guides = tuple(
        import_module(f"audiosep.files.guides.{kind}").read(
            given, Subject(path, excerpt, recording)
        )
        for kind, given in sorted(options.guides.items())
        if given
    )
    files = [path, *task.together, *options.guide_files, *true_files, *task.others]
    files += [file for guide in guides for file in guide.files]
    files += files_of(resolve(options.preset, options.overrides).preset)
    origin = identify(task, [recording.audio])
    return Inputs(recording, metadata, origin, guides, truth, files, together)


def identify(task: Task, each: Sequence[Signal]) -> Origin:
    """A pipe is known by its audio, which is among `each`."""
    if (origin := origin_of(task)).sha256:
        return origin
    digest = hashlib.sha256()
    for chunk in chain.from_iterable(map(chunks, each)):
        digest.update(chunk.tobytes())
    paths = zip((task.path, *task.together), (origin.path, *origin.together), strict=True)
    path, *others = (f"stdin {digest.hexdigest()[:12]}" if p == STDIN else n for p, n in paths)
    return structs.replace(origin, path=path, together=others, sha256=digest.hexdigest())
