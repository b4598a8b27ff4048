"""Hear each labelled source and the background, wherever in the recording they are."""

from typing import NamedTuple

import numpy as np

from audiosep.fits import gated
from audiosep.guides.clock import frame_times
from audiosep.guides.labels import Labels
from audiosep.preset.schema.guided import Labelled
from audiosep.run import Run
from audiosep.runtime.arrays import TINY, Real, energy
from audiosep.transforms.bands import Bands
from audiosep.transforms.stft import Stft

_PIECE_SECONDS, _PIECES, _ALL_PIECES = 2, 12, 96
"""Each source is learnt from so many pieces, unless together they would be too many."""
_PER_ERB = 15
_CLEAR_SECONDS = 0.25
"""So far from every label, the background is alone."""
_PERHAPS = 0.1
"""The weight of a source at the edge of a label."""
_STEADY = 0.75
"""A source goes on outside its labels if this much of its power is nearly always there."""


class Survey(NamedTuple):
    lesson: gated.Lesson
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
        steady = _steady(power, distance, labels.ranges(stft.frequencies, times, 0))
    distance[[*steady]] = np.inf
    sounding = power.sum(0) > 1e-10 * len(power)  # Digital silence says nothing of the background.
    quiet = np.flatnonzero((distance.min(0) > _CLEAR_SECONDS) & sounding)
    heard, iterations = hear(power, times, preset, labels, stft, steady), preset.fit.iterations
    lesson = gated.learn(heard, quiet, iterations, run.rng, run.log.record("Learning", iterations))
    return Survey(lesson, level, steady)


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
) -> gated.Heard:
    """A band weighs as much as its bins did."""
    bands = bands_of(stft)
    return gated.Heard(
        np.sqrt(bands.pool(power)) * bands.widths[:, None],
        gates(times, preset, labels, steady),
        labels.ranges(bands.pool(stft.frequencies), times, preset.labels.slack_ms / 1000),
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


def _steady(power: Real, distance: Real, ranges: Real | None) -> dict[int, Real]:
    """Sources, such as a hum, whose labels mark only a sample of what goes on all the time."""
    found = {}
    for j, own in enumerate(distance):
        alone, away = (own <= 0) & ((distance <= 0).sum(0) == 1), own > _CLEAR_SECONDS
        if 0 < alone.sum() < away.sum():
            allowed = 1 if ranges is None else ranges[j][:, alone].max(1)
            sample, rest = allowed * power[:, alone].mean(1), power[:, away]
            # The lower quartile of a noise's power is 0.29 of its mean.
            lasting = np.min([sample, rest.mean(1), np.quantile(rest, 0.25, axis=1) / 0.29], 0)
            if lasting.sum() > _STEADY * sample.sum() + TINY:
                found[j] = lasting
    return found
