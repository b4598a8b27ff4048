"""Check the audio that callers pass in."""

import numpy as np
from numpy.typing import ArrayLike

from audiosep.errors import InputError
from audiosep.runtime.arrays import Real

MAX_CHANNELS = 8


def as_channels(audio: ArrayLike, rate: float) -> Real:
    """`audio` as float32 (channel, sample)."""
    samples = np.asarray(audio)
    if not 0 < rate < np.inf:
        raise InputError(f"the sample rate must be a positive number, not {rate}.")
    if samples.dtype.kind not in "fiu" or samples.ndim not in (1, 2):
        raise InputError(
            "audio must be real numbers shaped (sample,) or (sample, channel), "
            f"not {samples.dtype} shaped {samples.shape}."
        )
    if samples.size == 0:
        raise InputError("the audio has no samples.")
    with np.errstate(over="ignore"):
        mixture = np.ascontiguousarray(samples.reshape(len(samples), -1).T, np.float32)
    if len(mixture) > MAX_CHANNELS:
        advice = "transpose it to (sample, channel)" if len(mixture) > len(samples) else "drop some"
        raise InputError(
            f"the audio has {len(mixture)} channels, and the limit is {MAX_CHANNELS}; {advice}."
        )
    if not np.isfinite(mixture).all():
        sample, channel = np.argwhere(~np.isfinite(mixture.T))[0]
        raise InputError(
            f"sample {sample} of channel {channel + 1} (at {sample / rate:.3f} s) is "
            f"{mixture[channel, sample]}; repair or cut it."
        )
    return mixture
