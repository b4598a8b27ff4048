"""The trained networks, as plain arrays. `training/` makes them, and has a card for each."""

from functools import cache
from pathlib import Path

import numpy as np

from audiosep.errors import AudiosepError
from audiosep.runtime.arrays import Real

FOLDER, FORMAT = Path(__file__).parent, 1


@cache
def load(name: str) -> dict[str, Real]:
    """The arrays of one network, by the names that PyTorch gives them."""
    with np.load(path := FOLDER / f"{name}.npz") as stored:
        if stored["format"] != FORMAT:
            raise AudiosepError(f"{path} is from another version; install audiosep again.")
        return {key: stored[key].astype(np.float32) for key in stored.files if key != "format"}
