"""Ways to rough stems. The solvers only refine: the start decides what is separated.

A start is the module of its name, with a `rough_stems(run, sources) -> Stems`.
"""

from importlib import import_module

from audiosep.run import Run, Stems
from audiosep.runtime.arrays import Real


def rough_stems(run: Run, start: str, sources: int | None) -> Stems:
    """The user's own, or else from a blind `start`. One channel has no cue but timbre."""
    name = "guide" if _given(run) else "timbre" if len(run.audio) == 1 else start
    return import_module(f"audiosep.starts.{name}").rough_stems(run, sources)


def optional(run: Run, start: str, sources: int | None) -> tuple[Run, Real | None]:
    """Any rough stems, and the run knowing what was found on the way."""
    if start == "none" and not _given(run):
        return run, None
    rough = rough_stems(run, start, sources)
    return run.after(rough), rough.audio


def _given(run: Run) -> bool:
    return any(guide.kind == "guide" for guide in run.guides)
