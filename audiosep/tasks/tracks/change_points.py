"""When does a path from a source to a microphone change, begin or end?

Kernel change-point detection on each path's seconds, after Harchaoui and Cappé, "Retrospective
multiple change-point estimation with kernels", here by comparing windows of several lengths.
"""

from functools import partial

import numpy as np

from audiosep.runtime.arrays import TINY, Complex, Index, Real, energy
from audiosep.tasks.tracks.leaks import Leaks
from audiosep.tasks.tracks.paths import FRAMES, LowEnd, products, sums, weights

_HELD, _READ = 96, 16
"""Runs of a source that are compared at once, of which a third stays for the next time; and runs
that are read at once."""

_WINDOWS = 4, 8, 16, 32
"""Runs to either side of a change. There must be at least the first number."""

_LARGE, _SURE = 0.15, 8
"""A path changes by this part of its power, as with 4 dB of gain; and by so many deviations."""

_HEARD = 1e-4
"""A path with less power than this, before and after, is of no account."""

_APART_SECONDS = 3
"""Changes that are closer are one."""

_TIE = 0.05
"""Times of a change fit alike within this part of what a run of its source tells."""


_Span = tuple[float, float]
"""Seconds between which a change happened."""

_Run = tuple[int, Complex, Real]
"""Its number, and its `sums` for each channel."""


def changes(bass: LowEnd, leaks: Leaks) -> list[float]:
    """Their times, in order. The `leaks` are those of the whole recording."""
    spectra, sources = partial(bass.spectra, gains=leaks.gains), leaks.sources
    found, held = list[_Span](), [list[_Run]() for _ in sources]
    for first in range(0, bass.runs, _READ):
        x = spectra(first, last := min(first + _READ, bass.runs))
        for j, weight in enumerate(weights(x, sources).swapaxes(0, 1)):
            on = np.flatnonzero(weight.any((1, 2)))
            held[j] += zip(first + on, *sums(x[on], x[on, j], weight[on]), strict=True)
            if len(held[j]) < (_HELD if last < bass.runs else 2 * _WINDOWS[0]):
                continue
            runs, cross, total = map(np.array, zip(*held[j], strict=True))
            for i in np.flatnonzero(sources != sources[j]).tolist():
                live = np.flatnonzero(total[:, i].any(1))
                for a, b in _breaks(cross[live, i], total[live, i]):
                    before, after = (
                        cross[live[one], i].sum(0) / (total[live[one], i].sum(0) + 0.1)
                        for one in (a, b)
                    )
                    if max(energy(before).mean(), energy(after).mean()) > _HEARD:
                        near = runs[live[b.start - 2 : b.start + 2]].tolist()
                        x_near = np.concatenate([spectra(k, k + 1) for k in near])
                        frames = _when(x_near, sources, (i, j), before, after)
                        starts = np.add.outer(near, np.arange(FRAMES) / FRAMES).ravel()
                        found.append(tuple((starts[frames] * bass.run_seconds).tolist()))
            del held[j][: -_HELD // 3]
    return _merged(found)


def _breaks(cross: Complex, weight: Real) -> list[tuple[slice, slice]]:
    """The runs before and after each change of one path, from its `sums` (run, frequency)."""
    if len(cross) < 2 * _WINDOWS[0]:
        return []
    table = np.pad(products(cross, weight).cumsum(1).cumsum(2), [(0, 0), (1, 0), (1, 0)])

    def block(a: Index, b: Index, c: Index, d: Index) -> tuple[Real, Real]:
        """The inner product of the paths in the runs from a to b and from c to d; its variance."""
        inner, total, chance = table[:, b, d] - table[:, a, d] - table[:, b, c] + table[:, a, c]
        return inner / (total + 1e-6), np.maximum(chance, 0) / (total + 1e-6) ** 2

    def split(first: int, last: int) -> list[tuple[slice, slice]]:
        middles = np.arange(first + _WINDOWS[0], last - _WINDOWS[0] + 1)
        at, reach = (one.ravel() for one in np.meshgrid(middles, _WINDOWS))
        a, b = np.maximum(at - reach, first), np.minimum(at + reach, last)
        (early, u), (late, v), (both, w) = (
            block(a, at, a, at),
            block(at, b, at, b),
            block(a, at, at, b),
        )
        change = early + late - 2 * both
        sureness = change / np.sqrt(2 * u + 2 * v + 4 * w + 1e-12)
        size = change / np.maximum(np.maximum(early, late), 1e-6)
        sureness *= size > _LARGE
        if sureness.max(initial=0) < _SURE:
            return []
        k = sureness.argmax()
        here = slice(a[k], at[k]), slice(at[k], b[k])
        return [*split(first, at[k]), here, *split(at[k], last)]

    return split(0, len(cross))


def _when(
    spectra: Complex, sources: Index, path: tuple[int, int], before: Complex, after: Complex
) -> list[int]:
    """The first and the last frame of `spectra` at which the one path may give way to the other."""
    heard, source = (spectra[:, k] for k in path)
    weight = weights(spectra, sources)[:, path[1]] * energy(source)
    old, new = (energy(heard - one[:, None] * source) for one in (before, after))
    gains = (weight * (new - old) / (new + old + TINY)).sum(1).ravel()
    totals = np.cumsum(gains) - gains
    best = np.flatnonzero(totals >= totals.max() - _TIE * np.abs(gains).sum() / len(spectra))
    return [max(best[0] - 1, 0), best[-1]]


def _merged(found: list[_Span]) -> list[float]:
    """One time for all that may have happened at once, as when a knob changes paths both ways."""
    merged = list[_Span]()
    for start, stop in sorted(found, key=lambda span: span[1] - span[0]):
        for k, (earliest, latest) in enumerate(merged):
            if max(start - latest, earliest - stop) < _APART_SECONDS:
                merged[k] = min(max(start, earliest), latest), max(min(stop, latest), earliest)
                break
        else:
            merged.append((start, stop))
    return sorted(sum(span) / 2 for span in merged)
