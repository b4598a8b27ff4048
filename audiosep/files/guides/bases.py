"""Bases as `.npz` files, without pickles."""

import io
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from audiosep.checks import check_name
from audiosep.errors import InputError
from audiosep.files.arrays import DAMAGE, read_arrays
from audiosep.files.guides import Subject
from audiosep.files.output import write_file
from audiosep.guides.bases import TrainedSources
from audiosep.models.bases import Bases

FORMAT = 1

_SETTINGS = {"rate": (1, 1e7), "window_ms": (2, 4000), "exponent": (0.25, 2), "beta": (-10, 10)}
_MOST_BASES = 20_000
"""The limit of `train.count`."""

_TRAIN = "make them from audio with 'audiosep train-bases AUDIO -o NAME.npz'"


def save_bases(bases: Bases, path: str | PathLike[str]) -> None:
    """Write `bases` to `path`, whole or not at all."""
    arrays = {key: value for key, value in vars(bases).items() if value is not None}
    encoded = io.BytesIO()
    np.savez(encoded, format=FORMAT, **arrays)
    write_file(Path(path), encoded.getvalue())


def load_bases(path: str | PathLike[str]) -> Bases:
    """Read bases that `save_bases` or `train-bases` wrote.

    Raises:
        InputError: the file is missing, damaged, or of a newer format.
    """
    try:
        stored = read_arrays(Path(path))
        if (version := int(stored["format"])) > FORMAT:
            raise InputError(f"bases format {version} needs a newer audiosep; upgrade it.")
        bases = Bases(
            name=str(stored["name"].item()),
            spectra=stored["spectra"].astype(np.float32, casting="same_kind"),
            phases=stored.get("phases"),
            **{key: float(stored[key]) for key in _SETTINGS},
        )
        check_name(bases.name, InputError)
        _check(bases)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder, not bases; {_TRAIN}.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read the bases ({error.strerror or error}).") from None
    except DAMAGE:
        raise InputError(f"{path}: this is damaged, or is not bases; {_TRAIN}.") from None
    return bases


def read(paths: Sequence[Path], subject: Subject) -> TrainedSources:
    return TrainedSources([load_bases(path) for path in paths])


def _check(bases: Bases) -> None:
    spectra, phases = bases.spectra, bases.phases
    sound = spectra.ndim == 3 and spectra.shape[2] > 1 and spectra.any()
    if sound and len(spectra) > _MOST_BASES:
        raise InputError(
            f"it holds {len(spectra):,} bases, and the limit is {_MOST_BASES:,}; "
            "run train-bases again."
        )
    sound = sound and np.isfinite(spectra).all() and spectra.min() >= 0
    if phases is not None:
        sound = sound and phases.shape == spectra.shape[::2] and np.isfinite(phases).all()
    if not sound or any(not a <= getattr(bases, key) <= b for key, (a, b) in _SETTINGS.items()):
        raise ValueError
