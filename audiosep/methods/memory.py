"""How much of a recording can be separated at once."""

import os
from contextlib import suppress
from pathlib import Path

import numpy as np

from audiosep.errors import InputError
from audiosep.methods.blocks import DIGEST_SECONDS
from audiosep.recipe.schema.base import Common
from audiosep.recipe.schema.exemplar import WithExemplar

WHOLE_SECONDS = 60
"""The most that is ever surveyed, or separated blindly, in one piece."""

_BLOCK_SECONDS = (8, 40)
_BUDGET = 1.2e9
"""Bytes to aim for. Fixed, so that results do not depend on the machine."""


def block_samples(
    recipe: Common, shape: tuple[int, ...], rate: float, exemplar_seconds: float
) -> int:
    """The length of the blocks for audio of `shape` (channel, sample); its own if one will do."""
    seconds, per_second = shape[1] / rate, rate * _bytes_per_sample(recipe, shape[0])
    fixed = _stack_bytes(recipe)
    if isinstance(recipe, WithExemplar):  # The alignment needs both whole.
        _require(
            per_second * seconds + 2e5 * seconds * exemplar_seconds, "take less with --duration"
        )
        return shape[1]
    block = float(np.clip(_BUDGET / per_second - DIGEST_SECONDS, *_BLOCK_SECONDS))
    whole = seconds <= min(block + DIGEST_SECONDS + 4, WHOLE_SECONDS)
    at_once = seconds if whole else block + DIGEST_SECONDS
    _require(per_second * at_once + fixed, "use fewer channels, sources, components or shifts")
    return shape[1] if whole else max(int(block * rate), 1)


def _bytes_per_sample(recipe: Common, channels: int) -> float:
    """Roughly: a few copies of the covariances and of the images, at two bins a sample."""
    sources = recipe.count or len(recipe.stems) or 4
    return 40 * channels**2 + 60 * channels * sources


def _stack_bytes(recipe: Common) -> float:
    """For the shifted copies of an NMF2D's factors."""
    spectral, size = getattr(recipe, "spectral", None), 4 * 4 * 6000.0
    for name, extra in (("components", 0), ("tau_max", 1), ("phi_max", 1)):
        value = getattr(spectral, name, "auto")
        size *= 1 if value == "auto" else np.max(value, initial=0) + extra
    return size


def _require(needed: float, advice: str) -> None:
    if needed > (limit := _available()):
        raise InputError(
            f"this run needs about {needed / 1e9:.1f} GB of memory, and there are "
            f"{limit / 1e9:.1f}; {advice}."
        )


def _available() -> float:
    """The machine's memory, or the container's if that is less."""
    limits = [np.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits)
