"""Hear each labelled source and the background, wherever in the recording they are."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from audiosep.dsp.bands import Bands
from audiosep.dsp.stft import Stft
from audiosep.guides.clock import frame_times
from audiosep.guides.labels import Labels
from audiosep.preset.schema.guided import Labelled
from audiosep.run import Run
from audiosep.runtime.arrays import TINY, Real, energy
from audiosep.tasks.labelled import gated_nmf

_PIECE_SECONDS, _PIECES, _ALL_PIECES = 2, 12, 96
"""Each source is learnt from so many pieces, unless together they would be too many."""
_PER_ERB = 15
_CLEAR_SECONDS = 0.25
"""So far from every label, the background is alone."""
_PERHAPS = 0.1
"""The weight of a source at the edge of a label."""
_STEADY = 0.75
"""A source goes on outside its labels if this much of its power is nearly always there."""
_SPREAD = 0.003
"""Channels that differ by less than this part of their power are as good as one."""
_VARYING = 0.15
"""A background with this much that comes and goes, against the labelled sound, is no noise."""


class Survey(NamedTuple):
    labels: Labels
    """With any that were found."""
    lesson: gated_nmf.Lesson | None
    """Unless the sources are told apart by their places."""
    level: float
    """What the audio was divided by."""
    steady: dict[int, Real]
    """The power spectra of the sources that go on outside their labels."""


def survey(run: Run, preset: Labelled, labels: Labels, stft: Stft) -> Survey:
    spans = _pieces(labels, run.place.whole.shape[1], run.rate)
    audio = np.hstack([run.place.whole[:, span][run.channels.kept] for span in spans], dtype=float)
    level = float(audio.std()) or 1.0
    audio = (audio - audio.mean(1, keepdims=True)) / level
    power = energy(stft.forward(audio)).mean(0)
    times = frame_times(stft, power.shape[1], spans)
    distance, steady = labels.distance(times), dict[int, Real]()
    if preset.labels.unlabelled != "silent":
        ranges = labels.ranges(stft.frequencies, times, 0) if labels.narrowed else None
        steady = _steady(power, distance, ranges)
    distance[[*steady]] = np.inf
    sounding = power.sum(0) > 1e-10 * len(power)  # Digital silence says nothing of the background.
    quiet = np.flatnonzero((distance.min(0) > _CLEAR_SECONDS) & sounding)
    suited = preset.labels.cue == "auto" and preset.labels.unlabelled != "unknown"
    if suited and _places_tell(audio, power[:, distance.min(0) <= 0], power[:, quiet]):
        return Survey(labels, None, level, steady)
    heard, iterations = hear(power, times, preset, labels, stft, steady), preset.fit.iterations
    run.log.plan(1)
    lesson = gated_nmf.learn(
        heard, quiet, iterations, run.rng, run.log.record("Learning", iterations)
    )
    return Survey(labels, lesson, level, steady)


@lru_cache(1)
def bands_of(stft: Stft) -> Bands:
    return Bands.erb(stft.frequencies, _PER_ERB)


def gates(times: Real, preset: Labelled, labels: Labels, steady: dict[int, Real]) -> Real:
    """(source, time): 1 in a label, a little where the source may sound, and otherwise 0."""
    distance, slack = labels.distance(times), preset.labels.slack_ms / 1000
    near = _PERHAPS * (1 - distance / (slack + 1e-9)).clip(0, 1) ** 2
    if preset.labels.unlabelled == "unknown":
        near[np.isfinite(distance)] = _PERHAPS
    found = np.where(distance <= 0, 1, near).astype(np.float32)
    found[[*steady]] = 0
    return found


def hear(
    power: Real, times: Real, preset: Labelled, labels: Labels, stft: Stft, steady: dict[int, Real]
) -> gated_nmf.Heard:
    """A band weighs as much as its bins did."""
    bands, slack = bands_of(stft), preset.labels.slack_ms / 1000
    return gated_nmf.Heard(
        np.sqrt(bands.pool(power)) * bands.widths[:, None],
        gates(times, preset, labels, steady),
        labels.ranges(bands.pool(stft.frequencies), times, slack) if labels.narrowed else None,
    )


def _pieces(labels: Labels, samples: int, rate: float) -> list[slice]:
    """For each source and the background, the stretches in which it is most alone."""
    size, steps = max(int(_PIECE_SECONDS * rate), 1), 20
    count = -(-samples // size)
    times = (np.arange(count * steps) + 0.5) * size / steps / rate
    distance = labels.distance(times) - _PIECE_SECONDS / steps / 2
    on = np.r_[distance <= 0, [distance.min(0) > _CLEAR_SECONDS]] & (times < samples / rate)
    merits = (on / np.maximum(on.sum(0), 1) ** 4).reshape(len(on), count, steps).sum(2)
    spread = np.arange(count) * 0.618 % 1  # Among equals, some from everywhere.
    chosen = np.zeros(count, bool)
    for merit in merits:
        best = np.lexsort((spread, -merit))[: min(_PIECES, _ALL_PIECES // len(on))]
        chosen[best[merit[best] > 0]] = True
    chosen[0] |= not chosen.any()
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2) * size
    return [slice(start, min(stop, samples)) for start, stop in edges.tolist()]


def _lasting(power: Real) -> Real:
    """The spectrum that is nearly always there. A noise's lower quartile is 0.29 of its mean."""
    return np.minimum(power.mean(1), np.quantile(power, 0.25, axis=1) / 0.29)


def _places_tell(audio: Real, labelled: Real, quiet: Real) -> bool:
    """Whether the channels differ, and the background is the mere noise that a room's fit needs."""
    spread = np.linalg.eigvalsh(audio @ audio.T)
    if not labelled.size or spread[:-1].sum() <= _SPREAD * spread[-1]:
        return False
    varying = (quiet.mean(1) - _lasting(quiet)).sum() if quiet.size else 0
    return bool(varying < _VARYING * labelled.mean(1).sum())


def _steady(power: Real, distance: Real, ranges: Real | None) -> dict[int, Real]:
    """Sources, such as a hum, whose labels mark only a sample of what goes on all the time."""
    found = {}
    for j, own in enumerate(distance):
        alone, away = (own <= 0) & ((distance <= 0).sum(0) == 1), own > _CLEAR_SECONDS
        if 0 < alone.sum() < away.sum():
            allowed = 1 if ranges is None else ranges[j][:, alone].max(1)
            sample, rest = allowed * power[:, alone].mean(1), power[:, away]
            lasting = np.minimum(sample, _lasting(rest))
            if lasting.sum() > _STEADY * sample.sum() + TINY:
                found[j] = lasting
    return found
