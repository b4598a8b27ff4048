"""A run's look beyond its own block, at the rest of the song."""

import numpy as np

from audiosep.cues.repetition import Repeats
from audiosep.cues.views import View
from audiosep.run import Run
from audiosep.runtime.arrays import Real
from audiosep.transforms.stft import Stft


def with_repeats(run: Run, stft: Stft) -> Run:
    """The run, with the recording's `Repeats` as its survey. Later blocks inherit what it reads."""
    survey, place = run.known.survey, run.place
    if isinstance(survey, Repeats) and survey.stft == stft:
        return run
    return run.knowing(survey=Repeats(place.whole, run.channels.kept, stft, place.level))


def novelty(run: Run, view: View, trust: Real) -> Real | None:
    """The share of each bin that its frame's likes lack; `None` if the recording is too short.

    The run comes from `with_repeats`. Frames are alike if the bins that have our `trust` are.
    """
    repeats: Repeats = run.known.survey
    repeated = repeats.likes(view, run.place.spans, run.place.level, trust)
    return None if repeated is None else np.maximum(1 - repeated / view.magnitudes, 0)
