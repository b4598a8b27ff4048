"""Guides speak of the whole recording, while a run may hold pieces of it end to end."""

from collections.abc import Sequence

import numpy as np

from audiosep.dsp.stft import OVERLAP, Stft
from audiosep.runtime.arrays import Real


def seconds_at(samples: Real, spans: Sequence[slice], rate: float) -> Real:
    """The time in the recording of each of these `samples` of its `spans`."""
    offsets = np.cumsum([0] + [span.stop - span.start for span in spans])
    samples = samples.clip(0, offsets[-1])
    piece = np.searchsorted(offsets[1:-1], samples, "right")
    return (np.array([span.start for span in spans])[piece] + samples - offsets[piece]) / rate


def frame_times(stft: Stft, frames: int, spans: Sequence[slice]) -> Real:
    """The same for the middle of each frame."""
    return seconds_at((np.arange(frames) + 1 - OVERLAP / 2) * stft.hop, spans, stft.rate)
