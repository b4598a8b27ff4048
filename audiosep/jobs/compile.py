"""Compile ahead of time, by running presets on a little synthetic audio."""

from collections.abc import Sequence
from contextlib import closing
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from audiosep.api.debleed import debleed
from audiosep.api.finish import finish
from audiosep.api.separation import separate
from audiosep.api.training import train_bases
from audiosep.errors import AudiosepError
from audiosep.jobs.demo import RATE, synthesise
from audiosep.jobs.workers import in_workers
from audiosep.preset.resolve import resolve
from audiosep.run import Progress
from audiosep.runtime import threads
from audiosep.runtime.arrays import Real

_SECONDS = 3


class _Share(NamedTuple):
    """One process's work. Other numbers of channels mostly need other kernels."""

    presets: Sequence[str]
    channels: int
    episode: bool
    """Whether to clean and finish tracks too, which takes no preset."""

    def died(self) -> None:
        """Its outcome is then `None`."""


def compile_presets(
    presets: Sequence[str],
    channels: Sequence[int],
    progress: Progress | None = None,
    *,
    episode: bool = False,
) -> None:
    """A preset may refuse some numbers of channels, but not all.

    Numba compiles one kernel at a time in a process, so several share the work through the cache.
    """
    shares = [_Share(presets, n, episode and n == min(channels)) for n in dict.fromkeys(channels)]
    workers, refusals = min(threads.count(), len(shares)), []
    outcomes = (
        in_workers(_try, shares, workers) if workers > 1 else ((one, _try(one)) for one in shares)
    )
    if progress:
        progress(0, "")
    with closing(outcomes):
        for share, refused in outcomes:
            if refused is None:
                raise AudiosepError(
                    f"compiling for {share.channels} channel(s) was cut short, perhaps for lack of "
                    "memory; try again with NUMBA_NUM_THREADS=1."
                )
            refusals.append(refused)
            if progress:
                progress(len(refusals) / len(shares), f"{share.channels} channel(s) done")
    for name in presets:
        if all(name in refused for refused in refusals):
            raise refusals[-1][name]


def _try(share: _Share) -> dict[str, AudiosepError] | None:
    """Run each preset, and return the refusals."""
    refused = {}
    for name in dict.fromkeys(share.presets):
        spaced = resolve(name).preset.cue != "directions"
        mixture = _recorded(_sources(), share.channels, spaced=spaced)
        try:
            guides = _guides(name, _recorded(_sources()[:1], share.channels, spaced=spaced))
            separate(mixture, RATE, preset=name, **guides)
        except AudiosepError as error:
            refused[name] = error
    if share.episode:
        _try_episode()
    return refused


def _try_episode() -> None:
    """On two noises that take turns, so that there is surely bleed to take out."""
    noise = np.random.default_rng(1).standard_normal(_SECONDS * RATE)
    first = np.arange(len(noise)) < len(noise) // 2
    tracks = _recorded([noise * first, noise * ~first], 2, spaced=True)
    cleaned = debleed([*tracks.T], RATE).tracks
    finish(cleaned["track_1"], RATE, loudness=-16, to_rate=RATE // 2)


@cache
def _sources() -> list[Real]:
    return [image[: _SECONDS * RATE].sum(1) for image in synthesise().values()]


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
