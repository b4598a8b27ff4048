"""Explicit vectors."""

import re

import pytest

from audiosep.algorithms.nmf.strips import multiply
from audiosep.runtime import compiler, processor


@pytest.mark.skipif("+avx2" not in processor.FEATURES, reason="reads AVX2 instructions")
def test_the_nmf_kernel_multiplies_whole_vectors():
    # Cached code cannot be inspected.
    fresh = compiler.dispatcher(lambda a, b, start, out: multiply(a, b, start, out))
    fresh.compile("(float32[:, ::1], float32[:, ::1], intp, float32[:, ::1])")
    [assembly] = fresh.inspect_asm().values()
    assert re.search(r"vfmadd\d+ps.*%[yz]mm", assembly)
    assert not re.search(r"v(fmadd\d+|mul)ss", assembly)
