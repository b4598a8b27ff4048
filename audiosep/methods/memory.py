"""How much of a recording can be separated at once."""

import numpy as np

from audiosep.errors import InputError
from audiosep.methods.blocks import DIGEST_SECONDS
from audiosep.recipe.schema.base import Common, bytes_per_sample
from audiosep.recipe.schema.exemplar import WithExemplar
from audiosep.runtime import quota

WHOLE_SECONDS = 60
"""The most that is ever surveyed, or separated blindly, in one piece."""

_BLOCK_SECONDS = (8, 40)
_BUDGET = 1.2e9
"""Bytes to aim for. Fixed, so that results do not depend on the machine."""


def block_samples(
    recipe: Common, shape: tuple[int, ...], rate: float, exemplar_seconds: float
) -> int:
    """The length of the blocks for audio of `shape` (channel, sample); its own if one will do."""
    seconds, channels = shape[1] / rate, shape[0]
    per_second = rate * bytes_per_sample(channels, recipe.count or len(recipe.stems) or 4)
    if isinstance(recipe, WithExemplar):  # The alignment needs both whole.
        _require(
            recipe.footprint(seconds, rate, channels) + 2e5 * seconds * exemplar_seconds,
            "take less with --duration",
        )
        return shape[1]
    block = float(np.clip(_BUDGET / per_second - DIGEST_SECONDS, *_BLOCK_SECONDS))
    whole = seconds <= min(block + DIGEST_SECONDS + 4, WHOLE_SECONDS)
    at_once = seconds if whole else block + DIGEST_SECONDS
    _require(
        recipe.footprint(at_once, rate, channels),
        "use fewer channels, sources, components or shifts",
    )
    return shape[1] if whole else max(int(block * rate), 1)


def _require(needed: float, advice: str) -> None:
    if needed > (limit := quota.memory()):
        raise InputError(
            f"this run needs about {needed / 1e9:.1f} GB of memory, and there are "
            f"{limit / 1e9:.1f}; {advice}."
        )
