"""Tell whether a folder already holds the stems that a task asks for."""

import math
import os
from collections.abc import Collection
from hashlib import sha256

from msgspec.structs import replace

from audiosep.files import STDIN
from audiosep.files.fingerprint import fingerprint
from audiosep.files.inputs import is_audio
from audiosep.files.report import NAME, Report, read_report
from audiosep.files.results import Origin, Results, earlier_results, path_in_report
from audiosep.jobs.task import Options, Task
from audiosep.metrics.names import canonical


def origin_of(task: Task) -> Origin:
    """Without a checksum for a pipe, which can be read only once."""
    each = [None if path == STDIN else fingerprint(path) for path in (task.path, *task.together)]
    checksum, options = each[0], task.options
    if task.together:
        checksum = None if None in each else sha256(" ".join(map(str, each)).encode()).hexdigest()
    excerpt = options.start, options.duration, options.track
    together = [path_in_report(path) for path in task.together]
    return Origin(path_in_report(task.path), checksum, *excerpt, together)


def asked(options: Options) -> Report:
    """What a report says of the flags that finish its files."""
    gains = {name: gain if math.isfinite(gain) else None for name, gain in options.remix.items()}
    return {
        "remix": gains,
        "loudness": options.loudness,
        "resampled": options.rate,
        "mono": options.mono,
        "clips": options.clips,
    }


def kept_stems(
    task: Task, origin: Origin, stems: Collection[str], files: Collection[str]
) -> Report:
    """The folder's earlier stems that stay beside these new ones: by file, `name` and `sha256`.

    Those that were asked for by name stay until they are written again. A remix displaces none.
    """
    earlier = earlier_results(task.folder)
    if not (earlier and earlier.command == "separate" and origin.same_excerpt(earlier.origin)):
        return {}
    if earlier.origin.sha256 != origin.sha256:
        return {}
    found = read_report(task.folder / NAME)
    named = any(earlier.selection) or bool(found.get("remix"))
    own = {
        file: {"name": name, "sha256": earlier.files.get(file), "by_name": named}
        for name, file in earlier.stems.items()
    }
    before = found["kept"] if isinstance(found.get("kept"), dict) else {}
    return {
        file: one
        for file, one in (before | own).items()
        if isinstance(one, dict)
        and (one.get("by_name") or task.options.remix)
        and one.get("name") not in stems
        and file not in files
        and os.path.isfile(task.folder / file)  # noqa: PTH113
    }


def is_done(task: Task) -> bool:
    """Whether the task's folder holds the stems asked for, of the same excerpt and content."""
    earlier = earlier_results(task.folder)
    if not (earlier and earlier.is_whole() and _has_stems(earlier, task.options)):
        return False
    found = read_report(task.folder / NAME)
    if any(
        (found.get(key) or None) != (value or None) for key, value in asked(task.options).items()
    ):
        return False
    origin = origin_of(task)
    if not (origin.sha256 and origin.same_excerpt(earlier.origin)):
        return False
    if earlier.origin.sha256:
        return earlier.origin.sha256 == origin.sha256
    edited = any(map(earlier.is_edited, earlier.files))
    return (edited and origin.same_recording(earlier.origin)) or _adds_up(earlier, task)


def _has_stems(earlier: Results, options: Options) -> bool:
    if earlier.command != "separate" or earlier.dereverb != options.dereverb:
        return False
    if options.remix:
        return True
    pair = (options.two_stems, f"no_{options.two_stems}") if options.two_stems else ()
    if wanted := options.only or pair:
        return {*map(canonical, wanted)} <= {*map(canonical, earlier.stems)}
    return not any(earlier.selection)


def as_known(origin: Origin, task: Task) -> Origin:
    """`origin`, under its old path if a report without a checksum knows it by that."""
    earlier = earlier_results(task.folder)
    if not earlier or earlier.origin.sha256 or origin.same_recording(earlier.origin):
        return origin
    return replace(origin, path=earlier.origin.path) if _adds_up(earlier, task) else origin


def _adds_up(earlier: Results, task: Task) -> bool:
    """Where a report has no checksum, its stems show what they were made from."""
    from audiosep.errors import InputError
    from audiosep.files.decode import Excerpt, read_audio
    from audiosep.runtime.signal import combine, gram

    if task.together or not task.path.is_file():
        return False
    paths = [path for name in earlier.files if is_audio(path := earlier.folder / name)]
    try:
        mixture = read_audio(
            task.path, Excerpt(earlier.origin.start, earlier.origin.duration)
        ).audio
        stems = [read_audio(path).audio for path in paths]
    except InputError:
        return False
    if {stem.shape for stem in stems} != {mixture.shape}:
        return False
    error = combine(lambda x, *parts: x - sum(parts) / earlier.gain, mixture, *stems)
    return bool(gram(error).trace() <= 1e-3 * gram(mixture).trace())
