"""How much of a recording can be separated at once."""

import numpy as np

from audiosep.errors import InputError
from audiosep.pipeline.prepare import Mixture
from audiosep.preset.schema.base import Preset
from audiosep.runtime import quota, threads

_SHORTEST_SECONDS = 8
_BUDGET = 1.2e9
"""Bytes to aim for. Fixed, so that results do not depend on the machine."""


def block_samples(preset: Preset, mixture: Mixture) -> int:
    """The length of the blocks; the mixture's own if one will do."""
    (channels, samples), rate, seconds = mixture.audio.shape, mixture.rate, mixture.seconds
    affordable, blocks = _BUDGET / preset.bytes_a_second(rate, channels), preset.blocks
    block = float(np.clip(affordable - blocks.digest, _SHORTEST_SECONDS, blocks.longest))
    held = sum(guide.held_whole(seconds) for guide in mixture.guides)
    whole = held or seconds <= min(max(affordable, block + blocks.digest) + 4, blocks.whole)
    needed = held + preset.footprint(seconds if whole else block + blocks.digest, rate, channels)
    if needed > (limit := quota.memory()):
        raise InputError(
            f"this run needs about {needed / 1e9:.1f} GB of memory, and there are "
            f"{limit / 1e9:.1f}; use fewer channels, sources, components or shifts"
            + (", or take less with --duration." if held else ".")
        )
    return samples if whole else max(int(block * rate), 1)


def blocks_at_once(preset: Preset, mixture: Mixture, block: slice) -> int:
    """How many blocks like this one to separate side by side."""
    needed = preset.footprint(
        (block.stop - block.start) / mixture.rate, mixture.rate, len(mixture.audio)
    )
    return int(
        np.clip(quota.memory() / needed, 1, min(preset.blocks.side_by_side, threads.count()))
    )
