"""Fitted models as `.npz` files, without pickles."""

import io
import zlib
from os import PathLike
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from audiosep.errors import InputError
from audiosep.files.output import write_file
from audiosep.models.fitted import FORMAT, FittedModel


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
        with Path(path).open("rb") as file:
            stored = dict(np.lib.npyio.NpzFile(file))
        if (version := int(stored["model_format"])) <= FORMAT:
            return FittedModel.from_arrays(stored)
    except OSError as error:
        raise InputError(f"{path}: cannot read the model ({error.strerror or error}).") from None
    except (ValueError, LookupError, TypeError, AttributeError, EOFError, BadZipFile, zlib.error):
        raise InputError(
            f"{path}: this is damaged, or is not a model; make one with --save-model."
        ) from None
    raise InputError(f"{path}: model format {version} needs a newer audiosep; upgrade it.")
