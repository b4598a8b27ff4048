"""`separate`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from audiosep.api.checks import as_channels, as_exemplar, check_bases
from audiosep.api.runs import begin_run
from audiosep.errors import PresetError
from audiosep.methods.auto import choose_route
from audiosep.methods.dispatch import dispatch
from audiosep.methods.run import Progress
from audiosep.models.bases import Bases
from audiosep.recipe.resolve import PresetLike, as_tables, resolve
from audiosep.recipe.schema.base import Auto
from audiosep.runtime.arrays import Real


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
        overrides["sources"] = int(sources) if isinstance(sources, np.integer) else sources
    chosen = resolve(preset, overrides)
    mixture = as_channels(audio, rate)
    check_bases(bases)

    # BLAS threads would fight ours, and would make the result depend on their number.
    with threadpool_limits(1, "blas"):
        run, restore = begin_run(mixture, rate, seed, progress)
        run.bases, run.exemplar = bases, exemplar and as_exemplar(*exemplar)
        reason = "it was asked for"
        if isinstance(chosen.recipe, Auto):
            name, reason = choose_route(run, counted=chosen.recipe.sources != "auto")
            chosen = resolve(name, chosen.deferred | {"sources": chosen.recipe.sources})
        try:
            named = dispatch(run, chosen.recipe)
        except PresetError as error:
            raise PresetError(f"{chosen.name}: {error}") from None
        stems = restore @ np.stack(list(named.values()))
    if run.adds_up:
        stems += (mixture - stems.sum(0)) / len(stems)

    return Separation(
        stems={n: s.T.reshape(np.shape(audio)) for n, s in zip(named, stems, strict=True)},
        route=chosen.name,
        reason=reason,
        preset=as_tables(chosen.recipe),
        positions=dict(zip(named, run.positions, strict=False)),
        channels=run.channels.kept,
        fits=run.fits,
        order=run.order._asdict() if run.order else None,
        warnings=run.channels.warnings + run.warnings,
    )
