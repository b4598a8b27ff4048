"""Split a recording into its sources by matrix factorisation.

The names in `__all__` are the public API; every submodule is internal. They load on first use,
so that the command starts without NumPy or Numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from audiosep.errors import AudiosepError, InputError, PresetError

if TYPE_CHECKING:
    from audiosep.api.evaluation import Evaluation, StemScore, evaluate
    from audiosep.api.order import OrderEstimate, estimate_order
    from audiosep.api.separation import Separation, separate

__version__ = "0.1.0"
__all__ = [
    "AudiosepError",
    "Evaluation",
    "InputError",
    "OrderEstimate",
    "PresetError",
    "Separation",
    "StemScore",
    "__version__",
    "estimate_order",
    "evaluate",
    "separate",
]

_HOMES = {
    "Evaluation": "evaluation",
    "StemScore": "evaluation",
    "evaluate": "evaluation",
    "OrderEstimate": "order",
    "estimate_order": "order",
    "Separation": "separation",
    "separate": "separation",
}


def __getattr__(name: str) -> object:
    if name in _HOMES:
        return getattr(import_module(f"audiosep.api.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'audiosep' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
