"""The `auto` preset: choose a route from the audio alone."""

from typing import Literal, NamedTuple

import numpy as np

from audiosep.initialise.delays import find_paths
from audiosep.methods.run import Run
from audiosep.recipe.schema.base import Common

CUES = {"panned": "directions", "room": "delays", "timbre": "timbre"}
"""What each blind route starts from."""

_SURELY_DELAYED = 0.2
_PERHAPS_DELAYED = 0.05


class Route(NamedTuple):
    preset: Literal["panned", "room", "timbre", "vocals", "supervised", "exemplar"]
    reason: str


def choose_route(run: Run, counted: bool) -> Route:
    """The preset that suits the recording, and why. `counted` is whether the user gave -n."""
    if run.bases:
        return Route("supervised", "bases were given")
    if run.exemplar:
        return Route("exemplar", "an exemplar was given")
    return blind_route(run, counted)


def blind_route(run: Run, counted: bool) -> Route:
    """The same, from the recording alone."""
    otherwise: Literal["timbre", "vocals"] = "timbre" if counted else "vocals"
    if len(run.audio) == 1:
        return Route(otherwise, "there is one channel of sound, so no spatial cue")
    if run.directions.panned:
        return Route("panned", "point sources differ in level only")
    if len(run.audio) > 2 or _has_delays(run):
        return Route("room", "sources differ in delay, as between microphones in a room")
    return Route(otherwise, "this looks like a produced mix, without point sources or delays")


def misfit(run: Run, recipe: Common) -> list[str]:
    """A warning, if `recipe` starts from a cue that the recording does not favour."""
    cue = getattr(getattr(recipe, "start", None), "method", None)
    if cue not in (*CUES.values(), "hierarchical"):
        return []
    suited, reason = blind_route(run, counted=True)
    if CUES[suited] == cue.replace("hierarchical", "delays"):
        return []
    return [f"The preset '{suited}' suits this recording better, because {reason}."]


def _has_delays(run: Run) -> bool:
    """Stereo effects shift phases as a live room does, but leave the main sound undelayed."""
    delayed = run.directions.delayed
    if _PERHAPS_DELAYED < delayed < _SURELY_DELAYED:
        return bool(np.abs(find_paths(run.audio, run.rate, 1).delays).max() > 1e-5)
    return delayed >= _SURELY_DELAYED
