"""Factors that a preset takes from a file."""

from pathlib import Path
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from audiosep.errors import PresetError
from audiosep.runtime.arrays import Real


def read_matrix(path: str, key: str) -> tuple[Real, NDArray[np.bool_]]:
    """The matrix for the factor at `key`, and which of its entries adapt.

    The file is a `.npy`, or a `.npz` with `values` and perhaps `adaptive`.
    """
    where = f"'{key}.file': {path}"
    try:
        with Path(path).open("rb") as file:
            stored = np.load(file, allow_pickle=False)
            arrays = {"values": stored} if isinstance(stored, np.ndarray) else dict(stored)
        values = arrays["values"].astype(np.float32, casting="same_kind")
        adaptive = np.broadcast_to(arrays.get("adaptive", False), values.shape).astype(bool)
    except OSError as error:
        raise PresetError(f"{where} cannot be read ({error.strerror}).") from None
    except (ValueError, KeyError, TypeError, EOFError, BadZipFile):
        raise PresetError(
            f"{where} must be a .npy of numbers, or a .npz with 'values' and, of the same shape, "
            "perhaps 'adaptive'."
        ) from None
    if values.ndim != 2 or not np.isfinite(values).all() or (values < 0).any() or not values.any():
        raise PresetError(f"{where} must hold a finite, non-negative matrix that is not all zero.")
    return values, adaptive
