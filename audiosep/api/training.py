"""`train_bases`."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from audiosep.api.checks import as_signal, check_name, file_name
from audiosep.errors import PresetError
from audiosep.methods.training import train
from audiosep.models.bases import Bases
from audiosep.recipe.resolve import PresetLike, resolve
from audiosep.recipe.schema.supervised import Trained
from audiosep.runtime import threads
from audiosep.runtime.arrays import Real
from audiosep.runtime.signal import Signal

BLOCK_SECONDS = 30


def train_bases(
    audio: ArrayLike,
    rate: float,
    *,
    name: str,
    preset: PresetLike = "supervised",
    overrides: Mapping[str, Any] | None = None,
) -> Bases:
    """Learn what a source sounds like, from a recording of it alone.

    Args:
        audio: shaped (sample,) or (sample, channel).
        rate: the sample rate in hertz.
        name: what its stem will be called.
        preset: one with a `train` table.
        overrides: settings to change, such as `{"train.method": "factorise"}`.

    Raises:
        InputError: the audio is silent or not finite.
        PresetError: a setting or the name is wrong.
    """
    return train_on_blocks([(as_signal(audio, rate), rate)], name, preset, overrides)


def train_on_blocks(
    blocks: Iterable[tuple[Signal, float]],
    name: str,
    preset: PresetLike,
    overrides: Mapping[str, Any] | None,
) -> Bases:
    """The same, from a stream of audio (channel, sample) with its rate."""
    chosen = resolve(preset, overrides)
    if not isinstance(chosen.recipe, Trained):
        raise PresetError(
            f"{chosen.name} takes no bases; train with a preset such as 'supervised'."
        )
    if unused := [key for key in overrides or {} if key.partition(".")[0] != "train"]:
        raise PresetError(f"--set: '{unused[0]}' is for separate; training has the 'train' keys.")
    check_name(name, PresetError)
    if file_name(name) != name:
        raise PresetError(f"no file on Windows can have the name {name!r}; give another --name.")

    def short() -> Iterator[tuple[Real, float]]:
        for audio, rate in blocks:
            size = max(int(BLOCK_SECONDS * rate), 1)
            yield from ((audio[:, k : k + size], rate) for k in range(0, audio.shape[1], size))

    with threads.one_blas_thread():
        return train(short(), name, chosen.recipe.train, np.random.default_rng(0))
