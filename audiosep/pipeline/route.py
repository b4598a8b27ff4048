"""The `auto` preset: choose a route from the guides, or from the audio alone."""

from audiosep.preset.resolve import Resolved, resolve
from audiosep.run import Run
from audiosep.starts.auto import best_cue

_PRESETS = {"directions": "panned", "delays": "room", "timbre": "timbre"}
"""The blind route for each cue."""


def choose_route(run: Run, asked: Resolved) -> tuple[Resolved, str]:
    """The preset that suits a surveyed `run`, with the overrides of `asked`, and why."""
    if run.guides:
        name, reason = run.guides[0].route
    else:
        cue, reason = best_cue(run)
        name = "vocals" if cue == "timbre" and not asked.preset.count else _PRESETS[cue]
    return resolve(name, asked.deferred | {"sources": asked.preset.sources}), reason


def misfit(run: Run, cue: str) -> list[str]:
    """A warning, if a surveyed `run` does not favour the `cue` that its preset starts from."""
    best, reason = best_cue(run)
    warning = f"The preset '{_PRESETS[best]}' suits this recording better, because {reason}."
    return [warning] * (best != cue)
