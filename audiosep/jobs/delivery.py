"""Where a task's results go: a folder, one file or a pipe; and what its report says of them."""

import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager
from pathlib import Path

from audiosep.errors import OutputError, PresetError
from audiosep.files import report
from audiosep.files.encode import Encoding
from audiosep.files.encode.muxing import Video
from audiosep.files.endings import STDOUT
from audiosep.files.fingerprint import fingerprints
from audiosep.files.finish import Delivered
from audiosep.files.output import one_file, track_folder
from audiosep.files.results import Origin
from audiosep.files.scratch import scratch_folder
from audiosep.jobs.resume import asked
from audiosep.jobs.task import Options, Task
from audiosep.pipeline.finish import Finish


def finish_of(options: Options) -> Finish:
    return Finish(options.loudness, options.rate, options.mono)


def encoding_of(task: Task, video: Video | None = None) -> Encoding:
    options = task.options
    if video and (options.start or options.duration):
        raise PresetError(
            "a picture cannot be cut without encoding it again; leave out --start and --duration, "
            "or write sound alone, such as .m4a."
        )
    return Encoding(options.format, options.bits, video)


@contextmanager
def staged(
    task: Task, origin: Origin, inputs: Sequence[Path], *, stems: bool = False
) -> Iterator[Path]:
    """An empty folder for the results, which are put in place if the block succeeds.

    It lies beside their own, or in that if nothing may be written around it.
    """
    folder, to, force = task.folder, task.options.to, task.options.force
    if to == STDOUT:
        with scratch_folder() as staging:
            yield staging
            _pipe(staging / to.name)
    elif to:
        with one_file(to, inputs, force=force) as staging:
            yield staging
    elif stems or os.access(folder.parent, os.W_OK) or not os.access(folder, os.W_OK | os.X_OK):
        with track_folder(folder, origin, inputs, force=force, stems=stems) as staging:
            yield staging
    else:
        inputs = [path.absolute() for path in inputs]
        with chdir(folder), track_folder(Path(), origin, inputs, force=force) as staging:
            yield staging


def _pipe(path: Path) -> None:
    """A reader that has gone away wants no more, and that is no fault."""
    try:
        with path.open("rb") as file:
            shutil.copyfileobj(file, sys.stdout.buffer)
        sys.stdout.buffer.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise OutputError(f"cannot write to standard output ({error.strerror}).") from None


def described(
    task: Task, encoding: Encoding, done: Delivered, rates: Sequence[int], what: str
) -> report.Report:
    """`rates` are those that the results had before, and `what` is their name in a sentence."""
    options, gain, warnings = task.options, done.gain, list(done.warnings)
    several = what.endswith("s")
    if gain < 1:
        who = "all have" if several else "it has"
        warnings.append(f"The {what} would clip, so {who} a gain of {gain:.4f}.")
    if options.remix and not any(options.remix.values()):
        warnings.append(
            "Gains are in dB, so at 0 the remix is the recording itself; to take a stem out, "
            f"give --remix {next(iter(options.remix))}=off."
        )
    for own in () if options.rate else sorted(set(rates)):
        if (held := encoding.rate(own)) != own:
            who = f"the {what} {'have' if several else 'has'}"
            warnings.append(f"{encoding.name} cannot hold {own} Hz, so {who} {held} Hz.")
    if encoding.video and encoding.video.converted:
        warnings.append(f"{encoding.name} holds subtitles in its own form, so they were converted.")
    return {
        "output": str(options.to.parent if options.to else task.folder),
        "files": [path.name for path in done.results],
        "rate": next(iter(done.results.values())).rate,
        "bits": encoding.bits,
        "gain": gain,
        **asked(options),
        "levels": {file: level._asdict() for file, level in done.levels.items()},
        "warnings": warnings,
    }


def conclude(staging: Path, contents: report.Report, more: Sequence[str] = ()) -> None:
    """Write the report, with checksums of its files, of those that it keeps, and of any `more`."""
    kept = {file: one.get("sha256") for file, one in contents.get("kept", {}).items()}
    contents["checksums"] = fingerprints(staging, [*contents["files"], *more]) | kept
    (staging / report.NAME).write_text(report.encode(contents))
