"""Sources in a room, on any number of microphones.

1. `find_texture` tells notes from talk, and finds the noise.
2. `count` finds the `instruments` or the `talkers`. Those who take turns come from a
   `conversation`: its `moments`, their `linking`, and each talker's `presence`. Those who talk
   `at_once` come from their direct `paths`, or their `walks`.
3. `stems_in_time` or `direct_masks` give rough stems.
4. `refine` fits the model. `follow` only filters, by places learnt on `telling_stretches`.
5. `find_turns` says who speaks when, and `positions_of` where they are.
"""

from dataclasses import replace

import numpy as np

from audiosep.room.activity import (
    STEP_SECONDS,
    gated_stems,
    hushed,
    silenced,
    stems_in_time,
)
from audiosep.room.count import Cast, instruments, talkers
from audiosep.room.direct import direct_masks, principal
from audiosep.room.fit import NOISE_COMPONENTS, Learnt, Settings, follow, refine
from audiosep.room.paths import find_paths
from audiosep.room.positions import positions_of
from audiosep.room.stretches import telling_stretches
from audiosep.room.texture import Texture, find_texture
from audiosep.room.turns import find_turns
from audiosep.run import Run, Stems
from audiosep.runtime.arrays import Real
from audiosep.transforms.split import LowBand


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
    stems, _ = refine(slow, gated_stems(slow, activity, step, noise), settings, rounds=2)
    return Stems(low.restore(stems), run.known)


def _quieter_half(low: LowBand, seconds: Real) -> Real:
    """Of the moments that no source claims. The others may hold the end of a word."""
    reach = np.arange(-0.2 * low.rate, 0.2 * low.rate, 16)
    samples = (seconds[:: len(seconds) // 2000 + 1, None] * low.rate + reach).astype(int)
    levels = low.audio[0].take(samples, mode="clip").std(1)
    return seconds[:: len(seconds) // 2000 + 1][levels <= np.median(levels)]
