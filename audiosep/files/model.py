"""Fitted models as `.npz` files, without pickles."""

import io
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from audiosep.errors import InputError
from audiosep.files.arrays import DAMAGE, read_arrays
from audiosep.files.output import write_file
from audiosep.models.fitted import FORMAT, FittedModel

_MOST_CELLS = 1 << 30
"""Of all the sources' spectrograms, which loading multiplies out. A block has far fewer."""


def save_model(model: FittedModel, path: str | PathLike[str]) -> None:
    """Write the `model` of a separation to `path`, whole or not at all.

    Raises:
        InputError: there is no model, as after a preset that only makes masks.
    """
    if not isinstance(model, FittedModel):
        raise InputError(f"{path}: there is no model to save; use a preset that factorises.")
    encoded = io.BytesIO()
    np.savez_compressed(encoded, **model.arrays())
    write_file(Path(path), encoded.getvalue())


def load_model(path: str | PathLike[str]) -> FittedModel:
    """Read a model that `save_model` or `--save-model` wrote.

    Raises:
        InputError: the file is missing, damaged, or of a newer format.
    """
    try:
        stored = read_arrays(Path(path))
        if (version := int(stored["model_format"])) <= FORMAT:
            _check_size(stored)
            return FittedModel.from_arrays(stored)
    except OSError as error:
        raise InputError(f"{path}: cannot read the model ({error.strerror or error}).") from None
    except DAMAGE:
        raise InputError(
            f"{path}: this is damaged, or is not a model; make one with --save-model."
        ) from None
    raise InputError(f"{path}: model format {version} needs a newer audiosep; upgrade it.")


def _check_size(stored: dict[str, Any]) -> None:
    """Thin factors take little room, and may still have a vast product."""
    factors = [one for key, one in stored.items() if key.endswith(tuple("WUGH")) and one.ndim > 1]
    rows, columns = (max((one.shape[k] for one in factors), default=0) for k in (-2, -1))
    if rows * columns * sum(key.endswith("/stem") for key in stored) > _MOST_CELLS:
        raise ValueError
