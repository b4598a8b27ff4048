"""How much of a recording can be separated at once."""

import numpy as np

from audiosep.errors import InputError
from audiosep.pipeline.blocks import DIGEST_SECONDS, WHOLE_SECONDS
from audiosep.pipeline.prepare import Mixture
from audiosep.preset.schema.base import Preset, bytes_per_sample
from audiosep.runtime import quota

_BLOCK_SECONDS = (8, 40)
_BUDGET = 1.2e9
"""Bytes to aim for. Fixed, so that results do not depend on the machine."""


def block_samples(preset: Preset, mixture: Mixture) -> int:
    """The length of the blocks; the mixture's own if one will do."""
    (channels, samples), rate, seconds = mixture.audio.shape, mixture.rate, mixture.seconds
    per_second = rate * bytes_per_sample(channels, preset.count or len(preset.stems) or 4)
    block = float(np.clip(_BUDGET / per_second - DIGEST_SECONDS, *_BLOCK_SECONDS))
    held = sum(guide.held_whole(seconds) for guide in mixture.guides)
    whole = held or seconds <= min(block + DIGEST_SECONDS + 4, WHOLE_SECONDS)
    needed = held + preset.footprint(seconds if whole else block + DIGEST_SECONDS, rate, channels)
    if needed > (limit := quota.memory()):
        raise InputError(
            f"this run needs about {needed / 1e9:.1f} GB of memory, and there are "
            f"{limit / 1e9:.1f}; use fewer channels, sources, components or shifts"
            + (", or take less with --duration." if held else ".")
        )
    return samples if whole else max(int(block * rate), 1)
