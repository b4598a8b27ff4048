"""Late reverberation: what arrives more than 50 ms after the direct sound.

1. `analysis` predicts each frame from those well before it, by the weighted prediction error of
   `prediction`, whose kernels are in `least_squares`.
2. `features` measures how the recording and that prediction rise and fall.
3. From the features of the whole, two guesses follow: whether there is any reverberation, and
   whether it can be told from the sound.
4. `gains` weighs the features of each bin, and takes its share of the prediction and of the error.

`training/reverb.py` writes the `weights`.
"""

from typing import NamedTuple

import numpy as np

from audiosep.decision import Decision
from audiosep.runtime.arrays import Real
from audiosep.tasks.reverb import weights
from audiosep.tasks.reverb.analysis import analyse
from audiosep.tasks.reverb.gains import Gains, late_part

_FADE = 0.1, 0.5
"""Between these chances of reverberation, what is taken out rises from nothing to all of it."""


class Reverberation(NamedTuple):
    audio: Real
    """(channel, sample). Silence if the `room` is clearly dry."""
    room: Decision[str]
    """Either "dry" or "reverberant"."""
    futile: bool
    """Whether taking it out probably gains nothing, or does harm."""


def late_reverberation(audio: Real, rate: float) -> Reverberation:
    """That of `audio` (channel, sample), which should have about unit power."""
    found = analyse(audio, rate)
    features = found.evidence.overall
    room = Decision.weighing(
        "dry or reverberant",
        {"dry": float(weights.DRY(features)), "reverberant": 0},
        "how fast the sound dies away, and how much of it the past predicts",
    )
    share = np.float32(np.interp(room.chances["reverberant"], _FADE, (0, 1)))
    if not share:
        return Reverberation(np.zeros_like(audio), room, futile=False)
    late = share * late_part(found, Gains(weights.LEFT, weights.TAIL), audio.shape[1])
    futile = room.best == "reverberant" and float(weights.FUTILE(features)) > 0
    return Reverberation(late, room, futile)
