"""What follows `debleed`: each track loses its noise and reverberation, and all are mixed down."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from audiosep.dsp.loudness import Levels, measure
from audiosep.pipeline.align import Arrangement, listed
from audiosep.pipeline.finish import summed
from audiosep.pipeline.separation import Collect, Request, separate
from audiosep.run import Progress
from audiosep.runtime.signal import Lazy, Signal

STEPS = {"dereverb": "dry", "denoise": "speech"}
"""The presets in the order that scores best, each with the stem that is kept."""

_UNDER_ITSELF, _UNDER_THE_LOUDEST, _IF_STEADY = 10, 35, 15
"""A track is nearly empty if cleaning took away so many LU, or if it lies so far under another."""

_STEADY = 3
"""Hiss and hum are seldom this many times as powerful as they mostly are; talk and music are."""


def share(progress: Progress | None, index: int, count: int) -> Progress | None:
    """The progress of one of `count` equal parts."""
    return progress and (lambda done, step: progress((index + done) / count, step))


def polished(
    recordings: Mapping[str, Signal],
    found: Arrangement,
    widths: Mapping[str, int],
    steps: Sequence[str],
    collect: Collect,
    progress: Progress | None = None,
) -> tuple[dict[str, Signal], list[str]]:
    """The `recordings`, with each track through those presets; and the doubts that they raised.

    Their channels, in order, are those of tracks with these `widths`.
    """
    if not steps:
        return dict(recordings), []
    done, doubts = {label: list[Signal]() for label in recordings}, []
    for k, (name, (label, audio)) in enumerate(_tracks(recordings, widths).items()):
        for j, preset in enumerate(steps):
            part = share(progress, k * len(steps) + j, len(widths) * len(steps))
            request = Request(preset=preset, overrides={}, progress=part)
            stems, account = separate(audio, found.takes[label].rate, request, collect)
            audio = stems[STEPS[preset]]
            doubts += [f"{name}: {doubt}" for doubt in account.doubts]
        done[label].append(audio)
    return {label: _stacked(tracks) for label, tracks in done.items()}, doubts


def floors(found: Arrangement, widths: Mapping[str, int]) -> dict[str, float]:
    """By track, the loudness in LUFS under which what is left of it is nearly empty."""
    raw = _tracks({label: take.audio for label, take in found.takes.items()}, widths)
    own = {name: measure(x, found.takes[k].rate, peaks=False) for name, (k, x) in raw.items()}
    loudest = max(levels.loudness for levels in own.values())

    def floor(levels: Levels) -> float:
        steady = np.quantile(levels.windows, 0.99) < _STEADY * np.quantile(levels.windows, 0.1)
        under = _IF_STEADY if steady else _UNDER_THE_LOUDEST
        return max(levels.loudness - _UNDER_ITSELF, loudest - under)

    return {name: floor(levels) for name, levels in own.items()}


class Mixdown(NamedTuple):
    audio: Signal
    rate: float
    gains_db: dict[str, float]
    """By track."""
    warnings: list[str]


def mixdown(
    recordings: Mapping[str, Signal],
    found: Arrangement,
    widths: Mapping[str, int],
    *,
    level: bool,
    first_only: bool = False,
) -> Mixdown:
    """The mono and stereo tracks in step and added up, at the highest of their rates.

    With `level`, they are first brought to the loudness of the loudest. It lasts from the earliest
    start to the latest end, or has the `first_only` recording's own start.
    """
    tracks, gains, warnings = _tracks(recordings, widths), dict.fromkeys(widths, 0.0), []
    if level:
        least, wide = floors(found, widths), max(widths.values())
        own = {name: _loudness(x, found.takes[label].rate) for name, (label, x) in tracks.items()}
        full = [name for name in own if own[name] > least[name]]
        heard = {name: own[name] + 10 * math.log10(wide / widths[name]) for name in full}
        gains |= {name: round(max(heard.values()) - one, 2) for name, one in heard.items()}
        if empty := [name for name in own if name not in full]:
            warnings.append(f"Next to nothing is left of {listed(empty)}, so that was not raised.")
    rate = max(take.rate for take in found.takes.values())
    samples = found.extent(rate)
    if first_only:
        first = next(iter(found.takes.values()))
        whole, samples = samples, range(round(first.seconds * rate))
        if (lost := (len(whole) - len(samples)) / rate) > 0.1:
            warnings.append(f"{lost:.1f} s of sound before or after the video are left out.")
    laid = [
        replace(found, takes={label: found.takes[label]._replace(audio=x)}).laid(
            label, rate, samples
        )
        for label, x in tracks.values()
    ]
    return Mixdown(summed(laid, [10 ** (g / 20) for g in gains.values()]), rate, gains, warnings)


def _loudness(audio: Signal, rate: float) -> float:
    return measure(audio, rate, peaks=False).loudness


def _tracks(
    recordings: Mapping[str, Signal], widths: Mapping[str, int]
) -> dict[str, tuple[str, Signal]]:
    """By each track's name, its recording's label and its own channels."""
    channels = [(label, c) for label, audio in recordings.items() for c in range(len(audio))]
    tracks, at = {}, 0
    for name, width in widths.items():
        (label, first), at = channels[at], at + width
        tracks[name] = label, _rows(recordings[label], slice(first, first + width))
    return tracks


def _rows(audio: Signal, rows: slice) -> Signal:
    return Lazy((rows.stop - rows.start, audio.shape[1]), lambda a, b: audio[rows, a:b])


def _stacked(parts: Sequence[Signal]) -> Signal:
    shape = sum(map(len, parts)), parts[0].shape[1]
    return Lazy(shape, lambda a, b: np.concatenate([part[:, a:b] for part in parts]))
