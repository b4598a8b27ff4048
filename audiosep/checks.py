"""Check the audio that callers pass in."""

import re
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from audiosep.errors import InputError
from audiosep.preset.schema.base import NAME
from audiosep.runtime.arrays import Real
from audiosep.runtime.signal import Lazy, Signal, resized

MAX_CHANNELS = 32
MAX_RATE = 1_536_000

_DEVICE = re.compile(r"(con|prn|aux|nul|com[1-9¹²³]|lpt[1-9¹²³])(?= *(\.|$))", re.IGNORECASE)
"""What Windows takes for a device, whatever the extension."""

_SMALL_SECONDS, _SMALL_PART = 0.3, 0.1
"""A difference in length within both is padding, as from a codec or a transform."""


def as_channels(
    audio: ArrayLike,
    rate: float,
    label: object = "the audio",
    offset: int = 0,
    order: Literal["C", "F"] = "C",
) -> Real:
    """`audio` as float32 (channel, sample), in that `order` in memory.

    Errors call it `label`, and count from `offset`.
    """
    samples = np.asarray(audio)
    if not 0 < rate < np.inf:
        raise InputError(f"the sample rate must be a positive number, not {rate}.")
    if rate > MAX_RATE:
        raise InputError(
            f"{label} has a sample rate of {rate:,.0f} Hz, and the limit is {MAX_RATE:,}; "
            "mend its header, or resample it."
        )
    if samples.dtype.kind not in "fiu" or samples.ndim not in (1, 2):
        raise InputError(
            f"{label} must be real numbers shaped (sample,) or (sample, channel), "
            f"not {samples.dtype} shaped {samples.shape}."
        )
    if samples.size == 0:
        raise InputError(f"{label} has no samples.")
    with np.errstate(over="ignore"):
        mixture = np.asarray(samples.reshape(len(samples), -1).T, np.float32, order)
    if len(mixture) > MAX_CHANNELS:
        advice = (
            "transpose it to (sample, channel)"
            if len(mixture) > len(samples) and label == "the audio"
            else "drop some"
        )
        raise InputError(
            f"{label} has {len(mixture)} channels, and the limit is {MAX_CHANNELS}; {advice}."
        )
    if not np.isfinite(mixture).all():
        sample, channel = np.argwhere(~np.isfinite(mixture.T))[0]
        raise InputError(
            f"{label} has {mixture[channel, sample]} at sample {offset + sample} "
            f"of channel {channel + 1} ({(offset + sample) / rate:.3f} s); repair or cut it."
        )
    return mixture


def as_signal(audio: ArrayLike | Lazy, rate: float, label: object = "the audio") -> Signal:
    """The same, but audio from a file is already checked, and stays there."""
    return audio if isinstance(audio, Lazy) else as_channels(audio, rate, label)


def check_name(name: str, error: type[Exception]) -> None:
    """A stem's name becomes a file's, so must not lead anywhere else."""
    if not re.fullmatch(NAME, name):
        raise error(
            f"the name {name!r} may have only letters, digits, spaces and .-_ inside; give --name."
        )


def file_name(name: str) -> str:
    """A stem's name, made fit for a file on every system: `aux` becomes `aux_`."""
    return _DEVICE.sub(r"\1_", name, 1) if _DEVICE.match(name) else name


def conform(signals: dict[str, Signal], rate: float) -> tuple[list[Signal], list[str]]:
    """Bring labelled signals (channel, sample) to the first one's length, with warnings."""
    (first, model), *_ = signals.items()
    channels, samples = model.shape
    conformed, warnings = [], []
    for label, audio in signals.items():
        if len(audio) != channels:
            raise InputError(
                f"{label} has {len(audio)} channel(s), but {first} has {channels}; convert one."
            )
        if excess := audio.shape[1] - samples:
            lengths = (
                f"{label} has {audio.shape[1]} samples ({audio.shape[1] / rate:.2f} s), "
                f"but {first} has {samples} ({samples / rate:.2f} s)"
            )
            if abs(excess) > min(_SMALL_SECONDS * rate, _SMALL_PART * samples):
                raise InputError(f"{lengths}; cut them to the same excerpt.")
            warnings.append(f"{lengths}; it was {'cut' if excess > 0 else 'padded'} to fit.")
            audio = resized(audio, samples)
        conformed.append(audio)
    return conformed, warnings
