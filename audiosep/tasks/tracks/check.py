"""Check a cleaned block second by second: is bleed left, or has a track lost its own sound?"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from audiosep.runtime.arrays import TINY, Complex, Real, energy
from audiosep.tasks.tracks.leaks import Leaks
from audiosep.tasks.tracks.paths import LowEnd, sums, weights

_RUNS = 3
"""Of a source, in a row, that make a fault."""

_SURE, _AUDIBLE, _MUCH = 6, 0.01, 0.1
"""Bleed is left if it keeps its phase by so many standard deviations, has this part of the power
of its track, and this part of the power that it had."""

_LOST = 0.25
"""Own sound is lost if less of its power is kept."""


class Fault(NamedTuple):
    channel: int
    source: int
    """The channel whose sound is left in it; or itself, if it has lost its own."""
    start: float
    stop: float
    """Seconds."""


def faults(given: Real, bleed: Real, rate: float, leaks: Leaks) -> Iterator[Fault]:
    """Those of the audio that was `given` (channel, sample), once this `bleed` is taken out."""
    bass = LowEnd.of(given, rate)
    if bass.runs < _RUNS:
        return
    x, y = (one.spectra(0, bass.runs, leaks.gains) for one in (bass, LowEnd.of(bleed, rate)))
    np.subtract(x, y, out=y)
    for j, weight in enumerate(weights(x, leaks.sources).swapaxes(0, 1)):
        if len(on := np.flatnonzero(weight.any((1, 2)))) < _RUNS:
            continue
        source, weight, live = x[on, j], weight[on], y[on]
        (had, _), (left, sureness) = (
            _coherent(*sums(one, source, weight)) for one in (x[on], live)
        )
        own, remains = (
            _running((energy(one) * (weight > 0)).mean((1, 2)), _RUNS) / _RUNS
            for one in (source, live[:, j])
        )
        wrong = (sureness > _SURE) & (left * own[:, None] > _AUDIBLE) & (left > _MUCH * had)
        wrong &= leaks.sources != leaks.sources[j]
        wrong[:, j] = remains < _LOST * own
        for k, i in np.argwhere(wrong).tolist():
            for run in on[k : k + _RUNS].tolist():
                yield Fault(i, j, run * bass.run_seconds, (run + 1) * bass.run_seconds)


def _coherent(cross: Complex, weight: Real) -> tuple[Real, Real]:
    """The paths' power over each few runs, (run, channel), and its deviations over chance."""
    inner, total, chance = (
        _running(one.sum(2), _RUNS - 1)
        for one in (
            (cross[1:] * cross[:-1].conj()).real,
            weight[1:] * weight[:-1],
            energy(cross[1:]) * energy(cross[:-1]) / 2,
        )
    )
    return inner / (total + TINY), inner / np.sqrt(chance + TINY)


def _running(values: Real, count: int) -> Real:
    """The sum of each `count` rows in a row."""
    return np.lib.stride_tricks.sliding_window_view(values, count, axis=0).sum(-1)
