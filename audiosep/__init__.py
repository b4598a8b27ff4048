"""Split a recording into its sources by matrix factorisation.

The names in `__all__` are the public API; every submodule is internal. They load on first use,
so that the command starts without NumPy or Numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from audiosep.errors import AudiosepError, InputError, PresetError

if TYPE_CHECKING:
    from audiosep.api.separation import Separation, separate

__version__ = "0.1.0"
__all__ = ["AudiosepError", "InputError", "PresetError", "Separation", "__version__", "separate"]


def __getattr__(name: str) -> object:
    if name in __all__:
        return getattr(import_module("audiosep.api.separation"), name)
    raise AttributeError(f"module 'audiosep' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
