"""Who speaks when, from the talkers' stems."""

from collections.abc import Mapping

import numpy as np

from audiosep.dsp.smoothing import box, short_time_power, smoothed
from audiosep.guides import Event
from audiosep.runtime import threads
from audiosep.runtime.arrays import Real
from audiosep.runtime.signal import Signal

_STEP_SECONDS = 0.02
_PAUSE_SECONDS, _SHORTEST_SECONDS = 1.1, 0.2
"""A shorter pause is a breath, and does not end a turn; a shorter sound is none."""

_UNDER_OWN, _UNDER_OTHERS = 10**-2.2, 10**-1.1
"""A talker speaks if no further under their own usual level, nor under the loudest stem."""


def find_turns(stems: Mapping[str, Signal], rate: float) -> list[Event]:
    """In the order of their starts. The stem `noise` has none."""
    step = max(round(_STEP_SECONDS * rate), 1)
    powers = np.array(threads.each(lambda stem: _powers(stem, step), stems.values()))
    events: list[Event] = []
    for name, own in zip(stems, powers, strict=True):
        if name == "noise" or not (leading := own[(own >= powers.max(0)) & (own > 0)]).size:
            continue
        usual = np.average(leading, weights=np.sqrt(leading))
        active = (own > _UNDER_OWN * usual) & (own > _UNDER_OTHERS * powers.max(0))
        turns: list[list[float]] = []
        edges = np.flatnonzero(np.diff(active, prepend=False, append=False)).reshape(-1, 2)
        for start, end in np.minimum(edges * step, stems[name].shape[1]) / rate:
            if turns and start - turns[-1][1] < _PAUSE_SECONDS:
                turns[-1][1] = end
            else:
                turns.append([start, end])
        lasting = [(a, b) for a, b in np.round(turns, 3).tolist() if b - a >= _SHORTEST_SECONDS]
        events += [(name, start, end, None) for start, end in lasting]
    return sorted(events, key=lambda event: event[1])


def _powers(stem: Signal, step: int) -> Real:
    """Of its first channel, smoothed over five steps."""
    size, parts = 2000 * step, []
    for start in range(0, stem.shape[1], size):
        chunk = stem[:1, start : start + size].astype(float)
        parts.append(short_time_power(chunk - chunk.mean(), step, 0))
    return smoothed(np.concatenate(parts), box(2), ends="constant")
