"""Take the bleed out of close microphones: survey the whole recording, then clean it in blocks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import count

import numpy as np

from audiosep.pipeline.blocks import crossfade, spans
from audiosep.run import Progress
from audiosep.runtime import threads
from audiosep.runtime.arrays import TINY, Index, Real
from audiosep.runtime.signal import Lazy, Signal
from audiosep.tracks import WINDOWS_MS, Leaks, measure, own_sound

_STRETCH_SECONDS, _STRETCHES = 10, 12
"""The survey hears about this many stretches, and at least one for each track."""

_BLOCK_SECONDS = 10, 45
"""The shortest block that shows the paths, and the longest over which people keep their places."""

_BLOCK_VALUES = 20_000_000
"""Samples of all channels together. A block takes about 50 bytes for each."""


@dataclass(frozen=True)
class Bleed:
    """What was taken out of one track."""

    removed_db: float | None
    """Its level against the track as it came; `None` if nothing was taken out."""
    sources: dict[str, float]
    """Whose it was: estimated shares by the other tracks' names, greatest first, from 1% up."""


def debleed(
    audio: Signal,
    rate: float,
    widths: Mapping[str, int],
    strength: float,
    keep: Callable[[Real], None],
    progress: Progress | None = None,
) -> tuple[dict[str, Bleed], list[str]]:
    """Pass the cleaned `audio` to `keep`, piece by piece. Return what was removed, and warnings.

    `widths` has each track's number of channels, by its name and in order.
    """
    report = progress or (lambda *_: None)
    tracks = np.repeat(np.arange(len(widths)), list(widths.values()))
    block = np.clip(_BLOCK_VALUES / len(audio), *rate * np.array(_BLOCK_SECONDS))
    parts, ticks = spans(audio.shape[1], max(int(block), 1), rate), count(1)
    heard, (before, removed) = np.zeros((len(audio), len(audio))), np.zeros((2, len(audio)))

    def tick() -> None:
        report(0.1 + 0.9 * next(ticks) / (len(parts) * len(WINDOWS_MS)), "cancelling")

    def bleed_in(part: slice) -> Real:
        given = audio[:, part] / levels
        own, energies = own_sound(given, rate, leaks, tick)
        heard[:] += energies
        given -= own
        given *= np.float32(strength) * levels * (leaks.powers.sum((0, 2)) > 0)[:, None]
        return given

    with threads.one_blas_thread():
        report(0, "measuring the leaks")
        leaks, start = _survey(audio, rate, tracks), 0
        levels = leaks.levels[:, None]
        for bleed in crossfade(map(bleed_in, parts), rate):
            given = audio[:, start : (start := start + bleed.shape[1])]
            before += np.einsum("cn,cn->c", given, given, dtype=float)
            removed += np.einsum("cn,cn->c", bleed, bleed, dtype=float)
            keep(given - bleed)

    names, member = list(widths), tracks == np.arange(len(widths))[:, None]
    whose = member @ (heard * np.square(levels, dtype=float)) @ member.T
    rows = zip(member @ before, member @ removed, whose, strict=True)
    found = {name: _account(*row, names) for name, row in zip(names, rows, strict=True)}
    return found, _doubts(names, leaks.sources[member.argmax(1)], member @ before)


def _survey(audio: Signal, rate: float, tracks: Index) -> Leaks:
    """The leaks, from the stretches in which each track most stands out, however rare they are."""
    second = max(round(rate), 1)
    powers = np.array(
        [
            np.square(audio[:, start : start + second], dtype=float).mean(1)
            for start in range(0, audio.shape[1], second)
        ]
    )
    scales = np.where(powers.any(0), np.sqrt(powers.mean(0)), 1)
    relative = powers / np.where(powers.any(0), powers.max(0), 1)
    prominence = relative**1.5 / (relative.sum(1, keepdims=True) + TINY)
    firsts = np.arange(0, len(powers), _STRETCH_SECONDS)
    if len(firsts) > _STRETCHES:
        ranked = np.argsort(-np.add.reduceat(prominence, firsts), axis=0, kind="stable")
        firsts = firsts[np.unique(ranked[: -(-_STRETCHES // len(audio))])]

    def stretch(first: int) -> Lazy:
        size = min(_STRETCH_SECONDS * second, audio.shape[1] - first)
        return Lazy((len(audio), size), lambda a, b: audio[:, first + a : first + b])

    return measure([stretch(first * second) for first in firsts.tolist()], rate, tracks, scales)


def _account(before: float, removed: float, whose: Real, names: list[str]) -> Bleed:
    if not removed:
        return Bleed(None, {})
    shares = whose / (whose.sum() or 1)
    order = np.argsort(-shares, kind="stable")
    sources = {names[k]: round(float(shares[k]), 2) for k in order if shares[k] >= 0.01}
    return Bleed(round(float(10 * np.log10(removed / before)), 1), sources)


def _doubts(names: list[str], sources: Index, energies: Real) -> list[str]:
    doubts = [f"{name} is silent." for name, one in zip(names, energies, strict=True) if not one]
    for source in np.flatnonzero(np.bincount(sources) > 1):
        *others, last = (names[k] for k in np.flatnonzero(sources == source))
        doubts.append(
            f"{', '.join(others)} and {last} seem to hear the same source, "
            "so neither was taken out of the other."
        )
    return doubts
