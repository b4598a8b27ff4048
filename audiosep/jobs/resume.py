"""Tell whether a folder already holds the stems that a task asks for."""

from hashlib import sha256

from msgspec.structs import replace

from audiosep.files import STDIN
from audiosep.files.fingerprint import fingerprint
from audiosep.files.inputs import is_audio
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


def is_done(task: Task) -> bool:
    """Whether the task's folder holds the stems asked for, of the same excerpt and content."""
    earlier = earlier_results(task.folder)
    if not (earlier and earlier.is_whole() and _has_stems(earlier, task.options)):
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
