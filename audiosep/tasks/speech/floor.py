"""What sets a talker apart: a floor of noise that the voice rises from, and a gliding pitch."""

import numpy as np

from audiosep.algorithms.melody import Melody, track
from audiosep.dsp.smoothing import blur, local_mean, opened
from audiosep.runtime.arrays import Real

_FLOOR_SECONDS = 0.5
"""The floor is a mean over about this long to either side."""

_STEP_SECONDS, _PHRASE_SECONDS = 0.125, 4

_RISEN = 4
"""A bin with this many times the floor's power counts half towards it."""

_PITCH_HZ = 80, 1000, 3000
"""Pitch is clearest between the first two, and is not looked for above the last."""


def least_power(power: Real, frame_rate: float) -> Real:
    """A level that `power` (frequency, time) keeps to for longer than a phrase lasts.

    It is about half of the noise's, and follows at once when a noise starts or stops.
    """
    step, frames = max(round(_STEP_SECONDS * frame_rate), 1), power.shape[1]
    starts = np.arange(0, frames, step)
    widths = np.diff(starts, append=frames)
    level = blur(np.add.reduceat(power, starts, axis=1) / widths.astype(np.float32), 0)
    return opened(level, round(_PHRASE_SECONDS / _STEP_SECONDS / 2)).repeat(widths, axis=1)


def noise_floor(power: Real, frame_rate: float) -> Real:
    """The local mean of `power` (frequency, time) over the bins in which nothing stands out.

    It follows noise that swells and fades, and keeps the lines of a hum apart.
    """
    blurred = blur(power, 0, 1)
    rank = power.shape[1] // 5
    usual = np.partition(blurred, rank, axis=1)[:, rank, None]
    floor = 2 * np.maximum(usual, least_power(power, frame_rate))
    for _ in range(3):
        weights = 1 / (1 + np.square(np.square(np.minimum(blurred / (_RISEN * floor), 1e3))))
        floor = local_mean(power, weights, _FLOOR_SECONDS * frame_rate)
    return floor


def spoken_pitch(
    power: Real, floor: Real, hertz: Real, low: float, high: float, inertia: float
) -> Melody:
    """The pitch of what rises above the `floor`, deaf to bass notes and to birds."""
    bottom, top, limit = _PITCH_HZ
    rows = max(int(np.searchsorted(hertz, max(limit, 2 * high))), 2)
    column = hertz[:rows, None].astype(np.float32)
    emphasis = high_pass(column, bottom, 4) * (1 - high_pass(column, top, 2))
    heard = np.sqrt(power[:rows]) * risen(power[:rows], floor[:rows]) * emphasis
    return track(heard ** np.float32(4 / 3), hertz[:rows], low, high, inertia)


def risen(power: Real, floor: Real) -> Real:
    """The share of each bin that lies above the `floor`."""
    return np.maximum(1 - floor / blur(power, 1), 0)


def high_pass(hertz: Real, corner: Real | float, order: int) -> Real:
    ratio = np.minimum(hertz / corner, 100).astype(np.float32) ** order
    return ratio / (1 + ratio)
