"""From a caller's audio to what the methods work on."""

import numpy as np

from audiosep.errors import PresetError
from audiosep.methods.channels import independent_channels
from audiosep.methods.run import Progress, Run
from audiosep.runtime.arrays import Real


def begin_run(
    mixture: Real, rate: float, seed: int, progress: Progress | None = None
) -> tuple[Run, Real]:
    """A run on the independent channels at unit power, and the matrix that restores all of them."""
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise PresetError(f"'seed' must be a whole number from 0 up, not {seed!r}.")
    channels = independent_channels(mixture)
    kept = mixture[channels.kept]
    level = np.sqrt(np.mean(np.square(kept, dtype=float))) or 1.0
    run = Run(
        (kept / level).astype(np.float32), rate, channels, np.random.default_rng(seed), progress
    )
    return run, (level * channels.rebuild).astype(np.float32)
