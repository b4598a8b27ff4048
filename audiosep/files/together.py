"""Read several files as the channels of one recording."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from audiosep.errors import InputError
from audiosep.files import STDIN
from audiosep.files.decode import WHOLE, Excerpt, Recording
from audiosep.files.metadata import Metadata, read_metadata
from audiosep.files.report import Report
from audiosep.files.tracks import TrackFile, described, read_sources
from audiosep.pipeline.align import Arrangement, arrange

_LEFT_OUT_SECONDS = 10
"""More of a file than this is not left out without a word."""


class Together(NamedTuple):
    recording: Recording
    metadata: Metadata
    """The first file's, without what describes its channels."""
    alignment: list[Report]
    decisions: list[Report]
    doubts: list[str]
    moved: bool
    """Whether any file was out of step."""


def read_together(paths: Sequence[Path], excerpt: Excerpt = WHOLE, align: bool = True) -> Together:
    """The files side by side, at the first one's rate.

    In step, they are as long as the longest. Otherwise they have the first one's start and length,
    and the `excerpt` is counted on its clock.
    """
    whole, start = Excerpt(track=excerpt.track), 0.0
    again = align and excerpt != whole and all(p != STDIN and p.is_file() for p in paths)
    try:
        sources, found = _arranged(paths, excerpt, align)
        again = again and bool(found.moved or found.strangers)
    except InputError:  # The excerpt may begin after another file's end.
        if not again:
            raise
        read_sources(paths[:1], excerpt)
    if again:
        (sources, found), start = _arranged(paths, whole, align), excerpt.start
    first, rate = sources[0], sources[0].recording.rate
    samples = range(first.recording.audio.shape[1]) if found.moved else found.extent(rate)
    if again:
        samples = samples[round(start * rate) :]
    if again and excerpt.duration is not None:
        samples = samples[: max(round(min(excerpt.duration, 1e9) * rate), 1)]
    warnings = [warning for one in sources for warning in one.warnings]
    for name, sentence in zip(found.short, found.padding, strict=True):
        warnings += [sentence] * (found.takes[name].audio.shape[1] < samples.stop)
    warnings += found.warnings + (found.cuts + _left_out(found)) * (excerpt == whole)
    metadata = read_metadata(paths[0], excerpt, rate) if again else first.metadata
    return Together(
        Recording(found.side_by_side(rate, samples), rate, warnings),
        replace(metadata, speakers=0, ixml=b""),
        described(sources, found),
        found.decisions,
        found.warnings,
        bool(found.moved),
    )


def _arranged(
    paths: Sequence[Path], excerpt: Excerpt, align: bool
) -> tuple[list[TrackFile], Arrangement]:
    sources = read_sources(paths, excerpt)
    return sources, arrange({one.label: one.take for one in sources}, align=align)


def _left_out(found: Arrangement) -> list[str]:
    first, *others = found.takes
    warnings, end = [], found.takes[first].seconds
    for name in others if found.moved else ():
        start, stop = found.span(name)
        if (
            seconds := max(min(stop, 0) - start, 0) + max(stop - max(start, end), 0)
        ) > _LEFT_OUT_SECONDS:
            warnings.append(
                f"{seconds:.0f} s of {name} lie before or after {first}, and are left out; "
                "name the longest file first, or run 'audiosep align' before."
            )
    return warnings
