"""`train_bases`."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from audiosep.checks import as_signal
from audiosep.models.bases import Bases
from audiosep.pipeline.training import train_on_blocks
from audiosep.preset.resolve import PresetLike


def train_bases(
    audio: ArrayLike,
    rate: float,
    *,
    name: str,
    preset: PresetLike = "supervised",
    overrides: Mapping[str, Any] | None = None,
    seed: int = 0,
) -> Bases:
    """Learn what a source sounds like, from a recording of it alone.

    Args:
        audio: shaped (sample,) or (sample, channel).
        rate: the sample rate in hertz.
        name: what its stem will be called.
        preset: one with a `train` table.
        overrides: settings to change, such as `{"train.method": "factorise"}`.
        seed: of the draw of frames, and of the first factors.

    Raises:
        InputError: the audio is silent or not finite.
        PresetError: a setting or the name is wrong.
    """
    return train_on_blocks([(as_signal(audio, rate), rate)], name, preset, overrides, seed)
