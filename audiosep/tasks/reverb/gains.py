"""How much of the prediction, and of its error, is really reverberation.

Prediction alone leaves the part of the room that no filter can reach, which in mono is most of it,
and takes held notes for their own echo. So each bin of both gets a gain, from a fitted network.
"""

from typing import NamedTuple

import numpy as np

from audiosep.algorithms.mlp import Network, sigmoid
from audiosep.runtime import threads
from audiosep.runtime.arrays import Real
from audiosep.tasks.reverb.analysis import Analysis
from audiosep.tasks.reverb.features import BINS

_BANDS = 2
"""Weighed at once, so that their cues take little memory."""


class Gains(NamedTuple):
    """The logits that a bin is dry: of the prediction's error, and of the prediction."""

    left: Network
    tail: Network


def late_part(analysis: Analysis, gains: Gains, samples: int) -> Real:
    """The reverberation (channel, sample). All channels share the gains, so places are kept."""
    late = np.empty_like(analysis.left)
    _, bins, frames = late.shape

    def weigh(first: int) -> None:
        cues = analysis.evidence.of_bins(slice(first, first + _BANDS))
        rows = slice(first * BINS, min((first + _BANDS) * BINS, bins))
        logits = (network(cues).reshape(-1, frames)[: rows.stop - rows.start] for network in gains)
        left, tail = (sigmoid(-one) for one in logits)
        late[:, rows] = left * analysis.left[:, rows] + tail * analysis.tail[:, rows]

    threads.each(weigh, range(0, -(-bins // BINS), _BANDS))
    return analysis.stft.inverse(late, samples)
