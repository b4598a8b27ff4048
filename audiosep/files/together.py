"""Read several files as the channels of one recording."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from audiosep.checks import MAX_CHANNELS
from audiosep.errors import InputError
from audiosep.files.decode import WHOLE, Excerpt, Recording, read_audio
from audiosep.runtime.arrays import Real
from audiosep.runtime.signal import Lazy, resized


def read_together(
    paths: Sequence[Path], excerpt: Excerpt = WHOLE
) -> tuple[Recording, list[Recording]]:
    """The files side by side, as long as the longest, and each of them at its own length.

    The first has every file's warnings, and all else that is not audio from the first file.
    """
    each: list[Recording] = []
    for path in paths:
        each.append(one := read_audio(path, excerpt))
        if one.rate != each[0].rate:
            raise InputError(
                f"{path} has a rate of {one.rate} Hz, but {paths[0]} has {each[0].rate} Hz; "
                "resample one of them."
            )
        if (channels := sum(len(one.audio) for one in each)) > MAX_CHANNELS:
            raise InputError(
                f"{path} brings the channels to {channels}, and the limit is {MAX_CHANNELS}; "
                "leave some files out."
            )
    rate, lengths = each[0].rate, [one.audio.shape[1] for one in each]
    samples, warnings = max(lengths), []
    for path, one, length in zip(paths, each, lengths, strict=True):
        warnings += [f"{path}: {warning}" for warning in one.warnings]
        if missing := samples - length:
            warnings.append(
                f"{path} is {missing / rate:.3f} s ({missing} sample{'s' * (missing > 1)}) shorter "
                f"than {paths[lengths.index(samples)]}; it was padded with silence at its end."
            )
    padded = [resized(one.audio, samples) for one in each]

    def fetch(start: int, stop: int) -> Real:
        return np.concatenate([audio[:, start:stop] for audio in padded])

    return each[0]._replace(audio=Lazy((channels, samples), fetch), warnings=warnings), each
