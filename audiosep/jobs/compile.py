"""Compile ahead of time, by running presets on a little synthetic audio."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from audiosep.api.separation import separate
from audiosep.api.training import train_bases
from audiosep.errors import AudiosepError
from audiosep.jobs.demo import RATE, synthesise
from audiosep.preset.resolve import resolve
from audiosep.run import Progress
from audiosep.runtime.arrays import Real

_SECONDS = 3


def compile_presets(
    presets: Sequence[str], channels: Sequence[int], progress: Progress | None = None
) -> None:
    """A preset may refuse some numbers of channels, but not all."""
    sources = [image[: _SECONDS * RATE].sum(1) for image in synthesise().values()]
    refusals: dict[str, list[AudiosepError]] = {name: [] for name in presets}
    for done, (name, count) in enumerate(product(refusals, channels)):
        if progress:
            progress(done / (len(refusals) * len(channels)), f"{name}, {count} channel(s)")
        spaced = resolve(name).preset.cue != "directions"
        mixture = _recorded(sources, count, spaced=spaced)
        try:
            guides = _guides(name, _recorded(sources[:1], count, spaced=spaced))
            separate(mixture, RATE, preset=name, **guides)
        except AudiosepError as error:
            refusals[name].append(error)
            if len(refusals[name]) == len(channels):
                raise


def _recorded(sources: list[Real], channels: int, *, spaced: bool) -> Real:
    """(sample, channel), with each source at its own place."""
    rng = np.random.default_rng(0)
    mixture = 1e-3 * rng.standard_normal((len(sources[0]), channels))
    for (j, source), c in product(enumerate(sources), range(channels)):
        gain = 1 if c % len(sources) == j else 0.4
        mixture[:, c] += gain * np.roll(source, spaced * 5 * c * (j - 1))
    return mixture


def _guides(name: str, image: Real) -> dict[str, Any]:
    """The one that the preset needs, if any, about the source whose `image` is given."""
    match resolve(name).preset.guides:
        case ("bases",):
            return {"bases": [train_bases(image, RATE, name="one", preset=name)]}
        case ("exemplar",):
            return {"exemplar": (image, RATE)}
        case ("labels",):
            return {"labels": [("one", 0, 0.5 * _SECONDS), ("two", 0.4 * _SECONDS, 0.8 * _SECONDS)]}
        case ("midi",):
            return {"midi": {"one": [(0, _SECONDS, 57)], "two": [(0, _SECONDS, 76)]}}
        case ("guide",) if resolve(name).preset.needs_guide:
            return {"guide": {"one": image}}
    return {}
