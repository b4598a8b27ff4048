"""Factors that a preset takes from a file."""

import zlib
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from audiosep.dsp.resample import between
from audiosep.errors import PresetError
from audiosep.models.fitted import FORMAT, FittedModel
from audiosep.runtime.arrays import Real


def read_matrix(path: str, key: str, source: str, hertz: Real) -> tuple[Real, NDArray[np.bool_]]:
    """The matrix for the factor at `key`, and which of its entries adapt.

    The file is a `.npy`, a `.npz` with `values` and perhaps `adaptive`, or a saved model. That
    gives the same factor of its `source`, with any spectra taken at `hertz`.
    """
    where = f"'{key}.file': {path}"
    try:
        with Path(path).open("rb") as file:
            stored = np.load(file, allow_pickle=False)
            arrays = {"values": stored} if isinstance(stored, np.ndarray) else dict(stored)
        if "model_format" in arrays:
            if int(arrays["model_format"]) > FORMAT:
                raise PresetError(f"{where} is a model of a newer format; upgrade audiosep.")
            arrays = {"values": _factor(FittedModel.from_arrays(arrays), key, source, hertz)}
        values = arrays["values"].astype(np.float32, casting="same_kind")
        adaptive = np.broadcast_to(arrays.get("adaptive", False), values.shape).astype(bool)
    except PresetError:
        raise
    except OSError as error:
        raise PresetError(f"{where} cannot be read ({error.strerror}).") from None
    except (ValueError, LookupError, TypeError, EOFError, BadZipFile, zlib.error):
        raise PresetError(
            f"{where} must be a .npy of numbers, a saved model, or a .npz with 'values' and, of "
            "the same shape, perhaps 'adaptive'."
        ) from None
    if values.ndim != 2 or not np.isfinite(values).all() or (values < 0).any() or not values.any():
        raise PresetError(f"{where} must hold a finite, non-negative matrix that is not all zero.")
    return values, adaptive


def _factor(model: FittedModel, key: str, source: str, hertz: Real) -> Real:
    """Factors of magnitudes are squared, which is exact where one pattern sounds alone."""
    if source not in model.sources:
        raise PresetError(
            f"'{key}.file' has no source '{source}'; set '{key}.of' to one of: "
            f"{', '.join(map(repr, model.sources))}."
        )
    *_, part, letter = key.split(".")
    own, name = model.sources[source], "filter." * (part == "filter") + letter
    factors = dict(own.factors)
    if "W" in factors and factors["W"].ndim == 3:
        factors["W"], factors["H"] = own.patterns()  # type: ignore[assignment]
    if name not in factors:
        raise PresetError(
            f"'{key}.file' has no factor {name} for '{source}'; it has {', '.join(factors)}."
        )
    values = factors[name]
    if name == "W" and "gains" in factors:
        values = values * factors["gains"][:, None]
    if letter == "W":
        values = between(values, np.interp(hertz, model.hertz, np.arange(len(values))))
    return values ** (2 / model.exponent)
