"""What kernels are compiled for, as Numba would say, but without importing it."""

import os

from llvmlite import binding as llvm


def _features() -> str:
    if (given := os.environ.get("NUMBA_CPU_FEATURES")) is not None or NAME == "generic":
        return given or ""
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:
        return ""


NAME: str = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
FEATURES = _features()

FREE_MASKS = "+avx512f" in FEATURES
"""Whether loading or storing some lanes of a vector is as quick as all."""

LANES = (32, 16) if "+avx512f" in FEATURES else (16, 8)
"""In a vector of float32, and of float64. Four sums must fit in half of the registers."""
