"""Sources in a room whose activity is known: guided source separation, and then the full fit."""

from dataclasses import replace

import numpy as np

from audiosep.dsp.low_band import LowBand
from audiosep.run import Run, Stems
from audiosep.runtime.arrays import Real
from audiosep.tasks.room.activity import guided_source_separation
from audiosep.tasks.room.fit import NOISE_COMPONENTS, Settings, refine
from audiosep.tasks.room.texture import find_texture


def separate_active(run: Run, activity: Real, step: float) -> Stems:
    """A stem for each row of `activity`, and a last one for the noise. It needs two channels.

    `activity` (source, step) says from 0 to 1 whether each source may sound, in steps of `step`
    seconds over the run's audio. It tells the sources apart, so each block stands alone. A preset
    that calls this should size its blocks by `ROOM_BLOCKS` and `room_bytes`.
    """
    low = LowBand(run.audio, run.rate)
    slow = replace(run, audio=low.audio, rate=low.rate)
    noise = find_texture(low.audio[0], low.rate)
    if (unclaimed := np.flatnonzero(activity.max(0) < 0.01)).size * step > 0.3:
        noise = noise._replace(pauses=_quieter_half(low, (unclaimed + 0.5) * step))
    sizes = [*len(activity) * [32], NOISE_COMPONENTS]
    settings = Settings((256, 512), sizes, iterations=12, noise=noise)
    stems, _ = refine(
        slow, guided_source_separation(slow, activity, step, noise), settings, rounds=2
    )
    return Stems(low.restore(stems), run.known)


def _quieter_half(low: LowBand, seconds: Real) -> Real:
    """Of the segments that no source claims. The others may hold the end of a word."""
    reach = np.arange(-0.2 * low.rate, 0.2 * low.rate, 16)
    samples = (seconds[:: len(seconds) // 2000 + 1, None] * low.rate + reach).astype(int)
    levels = low.audio[0].take(samples, mode="clip").std(1)
    return seconds[:: len(seconds) // 2000 + 1][levels <= np.median(levels)]
