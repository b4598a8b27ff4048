"""Explicit vectors."""

import re

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from audiosep.algorithms.nmf.strips import multiply
from audiosep.runtime import compiler, processor
from audiosep.runtime.jit import kernel
from audiosep.runtime.lanes import SINGLES, load_complex, store_complex, transpose


@pytest.mark.skipif("+avx2" not in processor.FEATURES, reason="reads AVX2 instructions")
def test_the_nmf_kernel_multiplies_whole_vectors():
    # Cached code cannot be inspected.
    fresh = compiler.dispatcher(lambda a, b, start, out: multiply(a, b, start, out))
    fresh.compile("(float32[:, ::1], float32[:, ::1], intp, float32[:, ::1])")
    [assembly] = fresh.inspect_asm().values()
    assert re.search(r"vfmadd\d+ps.*%[yz]mm", assembly)
    assert not re.search(r"v(fmadd\d+|mul)ss", assembly)


@kernel
def _conjugate(values, out):
    for row in range(len(values)):
        for n in range(0, values.shape[1], SINGLES):
            real, imag = load_complex(values, (row, n))
            store_complex(out, (row, n), real, 0 - imag)


@pytest.mark.parametrize("length", [1, SINGLES - 1, SINGLES, SINGLES + 1, 3 * SINGLES - 1])
def test_a_vector_at_the_end_of_a_row_stays_in_it(length):
    values = np.random.default_rng(length).random((1, 2 * length), np.float32).view(np.complex64)
    out = np.full((SINGLES + 1, length), 7, np.complex64)
    _conjugate(values, out)
    assert_array_equal(out[0], values[0].conj())
    assert np.all(out[1:] == 7)


@kernel
def _turn(matrix, top, left, out):
    transpose(matrix, (top, left), out)


def test_a_tile_is_transposed():
    matrix = np.random.default_rng(0).random((SINGLES + 5, 23), np.float32)
    _turn(matrix, 3, 6, out := np.empty((16, SINGLES), np.float32))
    assert_array_equal(out, matrix[3 : 3 + SINGLES, 6:22].T)
