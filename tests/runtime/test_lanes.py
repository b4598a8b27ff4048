"""Explicit vectors."""

import re

import pytest

from audiosep.runtime import jit, lanes
from audiosep.solvers import strips


@pytest.mark.skipif("+avx2" not in lanes._FEATURES, reason="reads AVX2 instructions")
def test_the_nmf_kernel_multiplies_whole_vectors():
    fresh = jit.helper(strips.multiply.py_func)  # Cached code cannot be inspected.
    fresh.compile("(float32[:, ::1], float32[:, ::1], intp, float32[:, ::1])")
    [assembly] = fresh.inspect_asm().values()
    assert re.search(r"vfmadd\d+ps.*%[yz]mm", assembly)
    assert not re.search(r"v(fmadd\d+|mul)ss", assembly)
