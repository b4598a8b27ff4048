"""Audio between its samples, by a tabulated sinc in a Kaiser window.

Smith and Gossett, "A flexible sampling-rate conversion method".
"""

import math
from functools import lru_cache

import numpy as np

from audiosep.runtime import threads
from audiosep.runtime.arrays import Real
from audiosep.runtime.jit import kernel
from audiosep.runtime.lanes import SINGLES, load, splat, total
from audiosep.runtime.signal import Signal

EXACT, GOOD, ROUGH = 80, 16, 5
"""Reaches, in samples at the lower rate. Errors are under -100 dB up to 95% of the band, under
-70 dB up to 85%, and under -40 dB up to 70%."""

_BETAS = {EXACT: 11.0, GOOD: 7.0, ROUGH: 4.0}

_PHASES = 1024
"""Rows of the table for one sample at the lower rate. A line between two errs by -118 dB."""

_ON_A_SAMPLE = 1e-5


def interpolate(
    audio: Signal, first: float, step: float, wanted: range, ratio: float, reach: int
) -> Real:
    """`audio` (channel, sample) at the positions `first + step * n`, for each `n` in `wanted`.

    `ratio` is the nominal `step`. What lies above the lower rate's band is left out.
    """
    ends = first + step * np.array([wanted[0], wanted[-1]])
    if np.abs(ends - round(first) - [wanted[0], wanted[-1]]).max() < _ON_A_SAMPLE and ratio == 1:
        return audio[:, round(ends[0]) : round(ends[1]) + 1]
    table = _table(max(ratio, 1), reach)
    half = table.shape[2] // 2
    low, high = math.floor(ends[0]) - half, math.floor(ends[1]) + half + 2
    given = np.zeros((len(audio), high - low), np.float32)
    part = audio[:, max(low, 0) : high]
    given[:, max(-low, 0) :][:, : part.shape[1]] = part
    out = np.empty((len(audio), len(wanted)), np.float32)
    origin = low + half - 1
    threads.split(_filter, len(wanted), given, origin, first, step, wanted[0], table, out)
    return out


@lru_cache(8)
def _table(ratio: float, reach: int) -> Real:
    """(phase, 2, tap): the taps for a position that far past the middle, and their change."""
    beta, cutoff = _BETAS[reach], 1 / ratio
    if reach == EXACT and ratio > 1:  # The whole slope lies in the band, so that nothing folds.
        reach, cutoff = 2 * reach, 0.977 * cutoff
    half = -(-math.ceil(reach * ratio) // 16) * 16
    phases = math.ceil(_PHASES / ratio)
    distances = np.arange(1 - half, half + 1) - np.arange(phases + 1)[:, None] / phases
    window = np.i0(beta * np.sqrt(1 - (distances / half) ** 2)) / np.i0(beta)
    taps = cutoff * np.sinc(cutoff * distances) * window
    return np.stack([taps[:-1], np.diff(taps, axis=0)], 1).astype(np.float32)


@kernel
def _filter(
    low: int,
    high: int,
    given: Real,
    origin: int,
    first: float,
    step: float,
    skipped: int,
    table: Real,
    out: Real,
) -> None:
    """Fill `out[:, low:high]`. A position of `origin` has its first tap at `given[:, 0]`."""
    phases, _, taps = table.shape
    for c in range(len(out)):
        for n in range(low, high):
            position = first + step * (skipped + n)
            whole = math.floor(position)
            phase = min(int((position - whole) * phases), phases - 1)
            weight = np.float32((position - whole) * phases - phase)
            summed, at = splat(np.float32(0)), whole - origin
            for k in range(0, taps, SINGLES):
                shape = load(table, (phase, 0, k)) + weight * load(table, (phase, 1, k))
                summed = summed + shape * load(given, (c, at + k))
            out[c, n] = total(summed)
