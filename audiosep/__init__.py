"""Split a recording into its sources by matrix factorisation.

The names in `__all__` are the public API; every submodule is internal. They load on first use,
so that the command starts without NumPy or Numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from audiosep.errors import AudiosepError, InputError, OutputError, PresetError

if TYPE_CHECKING:
    from audiosep.api.align import Aligned, align
    from audiosep.api.debleed import Cleaned, debleed
    from audiosep.api.evaluation import Evaluation, evaluate
    from audiosep.api.finish import Finished, finish
    from audiosep.api.order import OrderEstimate, estimate_order
    from audiosep.api.separation import Separation, separate
    from audiosep.api.training import train_bases
    from audiosep.files.guides.bases import load_bases, save_bases
    from audiosep.metrics.scorer import StemScore
    from audiosep.models.bases import Bases

__version__ = "0.1.0"
__all__ = [
    "Aligned",
    "AudiosepError",
    "Bases",
    "Cleaned",
    "Evaluation",
    "Finished",
    "InputError",
    "OrderEstimate",
    "OutputError",
    "PresetError",
    "Separation",
    "StemScore",
    "__version__",
    "align",
    "debleed",
    "estimate_order",
    "evaluate",
    "finish",
    "load_bases",
    "save_bases",
    "separate",
    "train_bases",
]

_HOMES = {
    "Aligned": "api.align",
    "Bases": "models.bases",
    "Cleaned": "api.debleed",
    "Evaluation": "api.evaluation",
    "Finished": "api.finish",
    "OrderEstimate": "api.order",
    "Separation": "api.separation",
    "StemScore": "metrics.scorer",
    "align": "api.align",
    "debleed": "api.debleed",
    "estimate_order": "api.order",
    "evaluate": "api.evaluation",
    "finish": "api.finish",
    "load_bases": "files.guides.bases",
    "save_bases": "files.guides.bases",
    "separate": "api.separation",
    "train_bases": "api.training",
}


def __getattr__(name: str) -> object:
    if name in _HOMES:
        from audiosep.api.wording import exported

        return exported(getattr(import_module(f"audiosep.{_HOMES[name]}"), name))
    raise AttributeError(f"module 'audiosep' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
