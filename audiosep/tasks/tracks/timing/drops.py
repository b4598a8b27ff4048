"""Read a lead again where samples are dropped so often that a talker may begin just as some are.

Following would learn that talker's delay wrongly, drop included, and then hear a jump at every
change of talker. Here the direct sound's arrival is read in short segments, which are grouped by
their echoes. Each group's delay is the one that leaves the fewest jumps.
"""

from bisect import bisect
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np

from audiosep.dsp.clock import Clock
from audiosep.runtime.arrays import Complex, Index, Real, energy
from audiosep.tasks.tracks.timing.follow import ACOUSTIC_SECONDS, SURE, Readings
from audiosep.tasks.tracks.timing.pair import Pair, likeness

_OFTEN_SECONDS = 120
"""With a jump in every so many, on average, the lead is read again."""

_FRAMES = 6
"""In a segment."""

_MOST_TALKERS = 64
"""Whose echoes are kept in mind."""

_SAME_SECONDS = 0.8e-3
"""Arrivals that differ by less are one, of somebody who sways."""

_AS_COHERENT = 0.9
"""The new readings are taken if their print has this part of the old ones' power."""


def reread(pair: Pair, run: Readings) -> Readings:
    """The `run` itself if it has few jumps, or if its sound is too faint for short segments."""
    if (run.pieces[-1] - run.pieces[0]) * _OFTEN_SECONDS <= run.times[-1] - run.times[0]:
        return run
    length = _FRAMES * pair.hop
    first = max(run.times[0] - 2 * run.margin, 0) + length / 2
    grid = np.arange(first, run.times[-1] + 2 * run.margin, length)
    times, arrivals, talkers = _arrivals(pair, run, grid, length / 2)
    if len(times) < len(grid) / 2:
        return run
    steady = arrivals - run.drift * times
    steady -= _delays(steady, talkers)
    near = np.abs(steady[:, None] - _neighbours(steady)) < _SAME_SECONDS
    times, steady = times[near.any(1)], steady[near.any(1)]  # One reading alone makes no piece.
    if not len(times):
        return run
    pieces = np.cumsum(np.abs(np.diff(steady, prepend=steady[0])) > _SAME_SECONDS)
    leads = steady + run.drift * times
    fresh = replace(
        run, times=times.tolist(), leads=leads.tolist(), pieces=pieces.tolist(), margin=length
    )
    old, fresh.known = (
        sum((_segment(pair, one, time, length / 2)[0] for time in grid), 0 * run.known)
        for one in (run, fresh)
    )
    return fresh if energy(fresh.known).sum() > _AS_COHERENT * energy(old).sum() else run


def _neighbours(values: Real) -> Real:
    """(value, 2): the one before each and the one after."""
    padded = np.pad(values, 1, constant_values=np.inf)
    return np.c_[padded[:-2], padded[2:]]


def _segment(pair: Pair, run: Readings, time: float, reach: float) -> tuple[Complex, float]:
    """The print around `time` by the nearest reading, and the lead with which it was taken."""
    k = min(bisect(run.times, time), len(run.times) - 1)
    k -= k > 0 and time - run.times[k - 1] < run.times[k] - time
    lead = run.leads[k] + run.drift * (time - run.times[k])
    return pair.frames(Clock.line(time, lead, run.drift), time - reach, time + reach).sum(0), lead


def _arrivals(pair: Pair, run: Readings, grid: Real, reach: float) -> tuple[Real, Real, Index]:
    """For each side of each segment with a clear arrival: its time, its lead, and whose it is."""
    rows, echoes = list[tuple[float, float, int]](), dict[int, Complex]()
    for time in grid.tolist():
        found, lead = _segment(pair, run, time, reach)
        for side in found:
            delay, height = pair.arrival(side)
            if height < SURE:
                continue
            echo = pair.echoes(side, delay)
            alike = {k: likeness(one, echo) for k, one in echoes.items()}
            talker = max(alike, key=lambda k: alike[k], default=0)
            if alike.get(talker, 0) < 1:
                talker = len(rows)
            echoes[talker] = echoes.pop(talker, 0) + echo
            if len(echoes) > _MOST_TALKERS:
                del echoes[next(iter(echoes))]
            rows.append((time, lead + delay, talker))
    times, leads, talkers = np.reshape(rows, (-1, 3)).T
    return times, leads, talkers.astype(int)


def _delays(arrivals: Real, talkers: Index) -> Real:
    """The acoustic delay in each of the `arrivals`, against that of the other `talkers`.

    Where one follows another, the arrival mostly moves by the difference of their delays. The
    two with the most such moves alike are joined, again and again.
    """
    delays, groups = np.zeros_like(arrivals), talkers.copy()
    while True:
        moves = defaultdict[tuple[int, int], list[float]](list)
        for (a, early), (b, late) in pairwise(zip(groups.tolist(), arrivals - delays, strict=True)):
            if a != b and abs(late - early) < 2 * ACOUSTIC_SECONDS:
                moves[min(a, b), max(a, b)].append(late - early if a < b else early - late)
        if not moves:
            return delays
        choices = []
        for both, each in moves.items():
            alike = np.abs(np.subtract.outer(each, each)) < _SAME_SECONDS
            means = alike @ each / alike.sum(1)
            choices.append(
                max(zip(alike.sum(1), -np.abs(means), means, [both] * len(each), strict=True))
            )
        _, _, move, (a, b) = max(choices)
        delays[groups == b] += move
        groups[groups == b] = a
