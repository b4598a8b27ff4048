"""What can be said of denoised speech without the truth."""

import numpy as np

from audiosep.algorithms.mlp import sigmoid
from audiosep.decision import Decision
from audiosep.runtime.arrays import TINY, Real
from audiosep.tasks.voice import VoiceFilter
from audiosep.tasks.voice.verdict import poor

_DOUBT = 1 / 3
"""The chance of a poor result from which it is warned of."""

_FAINT = 0.1
"""With less than this part of the power, the speech may be no more than the noise's peaks."""

_LITTLE_VOICE = (
    "Little of this sounds like a voice above the noise. If there is one, --labels with when it "
    "speaks, or --bases trained on it, would help."
)
_LITTLE_GAIN = (
    "The noise is much like the voice, so the speech may be little cleaner than the input. "
    "--labels with when the voice speaks, or --bases trained on it, would help."
)


def judged(voice: VoiceFilter, tallies: list[Real]) -> tuple[list[Decision[str]], list[str]]:
    """The decisions about a recording whose sections have these `tallies`, and any doubt."""
    clean = sigmoid(voice.logit("alone", np.transpose(tallies))).mean()
    whole = np.sum(tallies, axis=0)
    state = Decision.weighing(
        "noisy or clean",
        {"noisy": np.log(1 - clean + TINY), "clean": np.log(clean + TINY)},
        "how much of the power the filter finds to be noise",
    )
    result = Decision.weighing(
        "whether the noise could be told from the voice",
        {"yes": 0.0, "no": poor(whole)},
        "how much of the noise lies where the filter is unsure",
    )
    if whole[0] < _FAINT * (whole.sum() + TINY):
        return [state], [_LITTLE_VOICE]
    return [state, result], [_LITTLE_GAIN] * (result.chances["no"] > _DOUBT)
