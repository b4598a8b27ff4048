"""`separate`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from audiosep.api.checks import as_channels, as_exemplar, check_bases
from audiosep.errors import InputError, PresetError
from audiosep.methods.pipeline import Pipeline
from audiosep.methods.run import Progress
from audiosep.models.bases import Bases
from audiosep.recipe.resolve import PresetLike, as_tables, resolve
from audiosep.runtime import threads
from audiosep.runtime.arrays import Real
from audiosep.runtime.signal import Lazy, Signal


@dataclass(frozen=True, kw_only=True)
class Separation:
    """The stems of a mixture, and how they were made."""

    stems: dict[str, Real]
    """Float32 audio by name, shaped like the mixture. They add up to it, except with sirmax."""
    route: str
    """The preset that ran: the one asked for, or the one that `auto` chose."""
    reason: str
    """Why that preset."""
    preset: dict[str, Any]
    """Every setting. Passed back as `preset`, with the same seed, it repeats the run."""
    positions: dict[str, dict[str, list[float]]]
    """For stems found by a spatial cue, their `gains` and any `delays_ms` in each of `channels`."""
    channels: list[int]
    """Indices of the channels that were separated; the others are silent or repeat them."""
    fits: list[dict[str, Any]]
    """The `name` of each fit, and its `cost` at every iteration."""
    warnings: list[str]
    order: dict[str, int] | None = None
    """Each source's `components`, `tau_max` and `phi_max`, if the preset had them estimated."""


def separate(
    audio: ArrayLike,
    rate: float,
    *,
    sources: int | None = None,
    preset: PresetLike = "auto",
    overrides: Mapping[str, Any] | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    bases: Sequence[Bases] = (),
    exemplar: tuple[ArrayLike, float] | None = None,
) -> Separation:
    """Split a recording into its sources.

    Args:
        audio: shaped (sample,) or (sample, channel), as soundfile reads it, at any level.
        rate: the sample rate in hertz.
        sources: the number of stems. By default the preset says, or they are counted.
        preset: a shipped preset's name, a TOML file's path, or a preset's tables.
        overrides: settings to change, such as `{"fit.iterations": 50}`.
        seed: the same input, settings and seed give the same stems.
        progress: called with the fraction done and the name of the present step.
        bases: trained sources, whose stems take their names.
        exemplar: the audio and rate of someone saying or singing the target's part.

    Raises:
        InputError: the audio is empty, not finite, or has too many channels.
        PresetError: a setting is wrong.
    """
    overrides = dict(overrides or {})
    if sources is not None:
        overrides["sources"] = sources
    mixture = as_channels(audio, rate)
    with threads.one_blas_thread():
        pipeline = pipeline_for(mixture, rate, preset, overrides, seed, progress, bases, exemplar)
        stems = np.concatenate(list(pipeline.stems()), axis=2)
    shaped = (stem.T.reshape(np.shape(audio)) for stem in stems)
    return describe(pipeline, dict(zip(pipeline.names, shaped, strict=True)))


def pipeline_for(
    mixture: Signal,
    rate: float,
    preset: PresetLike,
    overrides: Mapping[str, Any],
    seed: int,
    progress: Progress | None,
    bases: Sequence[Bases],
    exemplar: tuple[ArrayLike | Lazy, float] | None,
) -> Pipeline:
    """The separation, checked but not begun, for callers that take its stems piece by piece."""
    if not isinstance(bases, Sequence) or not all(isinstance(one, Bases) for one in bases):
        raise InputError("'bases' must be a list of Bases, from train_bases or load_bases.")
    if exemplar is not None and not (isinstance(exemplar, tuple | list) and len(exemplar) == 2):
        raise InputError("'exemplar' must be a pair: its audio and its rate.")
    if unused := [key for key in overrides if key.partition(".")[0] == "train"]:
        raise PresetError(
            f"--set: '{unused[0]}' is for train-bases; train the bases again with it."
        )
    check_bases(bases)
    example = as_exemplar(*exemplar) if exemplar else None
    return Pipeline(mixture, rate, resolve(preset, overrides), seed, progress, bases, example)


def describe(pipeline: Pipeline, stems: dict[str, Real]) -> Separation:
    run = pipeline.first
    return Separation(
        stems=stems,
        route=pipeline.preset.name,
        reason=pipeline.reason,
        preset=as_tables(pipeline.preset.recipe),
        positions=dict(zip(pipeline.names, run.positions, strict=False)),
        channels=run.channels.kept,
        fits=run.fits,
        order=run.order._asdict() if run.order else None,
        warnings=pipeline.warnings,
    )
