"""Judge a filter without the truth, by how much it took out and how sure its gains were.

A gain `g` is fitted as the speech's share of a cell. So `1 - g` of the cell's power is expected to
be noise, and `g (1 - g)` of it to be the filter's error.
"""

import numpy as np

from audiosep.algorithms.mlp import sigmoid
from audiosep.decision import Decision
from audiosep.runtime.arrays import TINY, Real
from audiosep.tasks.speech import weights
from audiosep.tasks.speech.features import Named

CLEAN_DB = 35
"""Speech this far over its noise loses more to a filter than it gains."""

POOR_DB, NOISY_DB = 1, 15
"""A result is poor if it gains less than the first, of an input that is under the second."""

_DOUBT = 0.25
"""A warning from this chance of a poor result catches half of them, and hardly any good one."""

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


def tally(power: Real, gain: Real) -> Real:
    """The sums of `power` (row, time) that a `gain` keeps, is unsure of, and takes out."""
    kept, lost = gain * power, (1 - gain) * power
    parts = kept * gain, lost * gain, lost * (1 - gain)
    return np.array([part.sum(1).sum(dtype=float) for part in parts])


def signs(sums: Real) -> Named:
    """From a `tally`: the expected ratio of speech to noise, and the part of the noise to stay."""
    kept, unsure, removed = sums / (sums.sum() + TINY) + 1e-7
    return {
        "ratio": float(np.log((kept + unsure) / (removed + unsure))),
        "stays": float(np.log(unsure / (removed + unsure))),
        "kept": float(kept),
    }


def cleanness(sums: Real) -> float:
    """The chance that speech with that `tally` needs no filter."""
    return float(sigmoid(weights.CLEAN(signs(sums))))


def judged(tallies: list[Real]) -> tuple[list[Decision[str]], list[str]]:
    """The decisions about a recording whose sections have these `tallies`, and any doubt."""
    clean, whole = float(np.mean([*map(cleanness, tallies)])), signs(np.sum(tallies, axis=0))
    state = Decision.weighing(
        "noisy or clean",
        {"noisy": np.log(1 - clean + TINY), "clean": np.log(clean + TINY)},
        "how much of the power the filter finds to be noise",
    )
    result = Decision.weighing(
        "whether the noise could be told from the voice",
        {"yes": 0.0, "no": float(weights.POOR(whole))},
        "how much of the noise lies where the filter is unsure",
    )
    if whole["kept"] < _FAINT:
        return [state], [_LITTLE_VOICE]
    return [state, result], [_LITTLE_GAIN] * (result.chances["no"] > _DOUBT)
