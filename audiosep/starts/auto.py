"""The blind start that suits the recording."""

import numpy as np

from audiosep import starts
from audiosep.cues.directions import find_directions
from audiosep.cues.paths import find_paths
from audiosep.run import Run, Stems

_SURELY_DELAYED = 0.2
_PERHAPS_DELAYED = 0.05


def rough_stems(run: Run, sources: int | None) -> Stems:
    run = surveyed(run)
    return starts.rough_stems(run, best_cue(run)[0], sources)


def surveyed(run: Run) -> Run:
    """The run, knowing the directions in it if it has channels."""
    known = run.known.directions or len(run.audio) == 1
    return run if known else run.knowing(directions=find_directions(run.audio, run.rate))


def best_cue(run: Run) -> tuple[str, str]:
    """The start for a `surveyed` run, and the reason."""
    if (directions := run.known.directions) is None:
        return "timbre", "there is one channel of sound, so no spatial cue"
    if directions.panned:
        return "directions", "point sources differ in level only"
    if len(run.audio) > 2 or _has_delays(run, directions.delayed):
        return "delays", "sources differ in delay, as between microphones in a room"
    return "timbre", "this looks like a produced mix, without point sources or delays"


def _has_delays(run: Run, delayed: float) -> bool:
    """Stereo effects shift phases as a live room does, but leave the main sound undelayed."""
    if _PERHAPS_DELAYED < delayed < _SURELY_DELAYED:
        return bool(np.abs(find_paths(run.audio, run.rate, 1).delays).max() > 1e-5)
    return delayed >= _SURELY_DELAYED
