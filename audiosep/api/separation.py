"""`separate`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from audiosep.checks import as_channels
from audiosep.guides.bases import TrainedSources
from audiosep.guides.exemplar import Exemplar
from audiosep.models.bases import Bases
from audiosep.pipeline import separation
from audiosep.pipeline.account import Account
from audiosep.preset.resolve import PresetLike
from audiosep.run import Progress
from audiosep.runtime.arrays import Real


@dataclass(frozen=True, kw_only=True)
class Separation(Account):
    """The stems of a mixture, and how they were made."""

    stems: dict[str, Real]
    """Float32 audio by name, shaped like the mixture. They add up to it, except with sirmax."""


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
    mixture, given = as_channels(audio, rate), {TrainedSources: bases, Exemplar: exemplar}
    request = separation.Request(
        preset=preset,
        overrides=dict(overrides or {}) | ({} if sources is None else {"sources": sources}),
        guides=tuple(kind(value) for kind, value in given.items() if _is_given(value)),
        seed=seed,
        progress=progress,
    )
    stems, account = separation.separate(mixture, rate, request, lambda s: list(np.dstack(list(s))))
    shaped = {name: stem[:, :].T.reshape(np.shape(audio)) for name, stem in stems.items()}
    return Separation(stems=shaped, **vars(account))


def _is_given(guide: object) -> bool:
    return guide is not None and not (isinstance(guide, Sequence | Mapping) and not guide)
