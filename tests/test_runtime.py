"""What keeps the kernels fast: their cache, their vector code, and iterations that reuse memory."""

import os
import re
import subprocess
import sys
import tracemalloc
import zlib
from pathlib import Path

import numba
import numpy as np
import pytest

import audiosep
from audiosep.initialise.factors import random_nmf
from audiosep.models.spatial import FullRank
from audiosep.runtime import jit, lanes
from audiosep.runtime.crew import Crew, aligned, claim
from audiosep.solvers import beta, gem, strips
from audiosep.solvers.loop import iterate
from audiosep.transforms.covariance import local_covariance, mean_power


@pytest.mark.parametrize("flags", [(), ("other.wav", "-j", "2")])
def test_a_first_run_says_so_once_and_compiles_only_what_it_uses(flags, mix, tmp_path):
    (tmp_path / "other.wav").write_bytes(mix.read_bytes())
    command = [sys.executable, "-m", "audiosep", "separate", "-p", "nmf", mix, *flags]
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    first, second = (
        subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, check=True)
        for _ in range(2)
    )
    assert (first.stderr.count("Compiling"), second.stderr) == (1, "")
    assert [path.name.split("-")[0] for path in tmp_path.rglob("*.nbc")] == ["strips._update"]


def test_a_kernel_is_stale_when_any_file_of_its_helpers_changes():
    package = Path(audiosep.__file__).parent
    used = "solvers/expectation", "solvers/hermitian", "solvers/strips", "runtime/lanes"
    wanted = {zlib.crc32((package / f"{name}.py").read_text().encode()) for name in used}
    assert wanted < jit.checksums("audiosep.solvers.fused")


@pytest.mark.skipif("+avx2" not in lanes._FEATURES, reason="reads AVX2 instructions")
def test_the_nmf_kernel_multiplies_whole_vectors():
    fresh = jit.helper(strips.multiply.py_func)  # Cached code cannot be inspected.
    fresh.compile("(float32[:, ::1], float32[:, ::1], intp, float32[:, ::1])")
    [assembly] = fresh.inspect_asm().values()
    assert re.search(r"vfmadd\d+ps.*%[yz]mm", assembly)
    assert not re.search(r"v(fmadd\d+|mul)ss", assembly)


def test_every_task_is_claimed_once():
    @numba.njit(nogil=True)
    def mark(queue, space, marks):
        for task in claim(queue):
            marks[task] += 1

    crew, marks = Crew(8, lambda: aligned((3,), float)), np.zeros(100_001, int)
    for _ in range(3):
        crew.run(mark, 100_000, marks)
    assert marks.tolist() == 100_000 * [3] + [0]


@pytest.mark.parametrize("solver", ["gem", "beta"])
def test_an_nmf_iteration_allocates_nothing_of_the_size_of_a_factor(solver):
    rng, peaks = np.random.default_rng(0), []
    observed = local_covariance(rng.random((2, 1000, 2000), np.float32).view(np.complex64))
    data, model = (power := mean_power(observed)), random_nmf(power, 32, rng)

    def on_step(_):
        held, peak = tracemalloc.get_traced_memory()
        peaks.append(peak - held)
        tracemalloc.reset_peak()

    tracemalloc.start()
    if solver == "gem":
        source = gem.Source(model, FullRank(np.tile(np.eye(2), (1000, 1, 1))))
        gem.fit(observed, [source], iterations=4, noise_db=(-30, -40), on_step=on_step)
    else:
        beta.fit(data, [model], beta=1, iterations=4, on_step=on_step)
    tracemalloc.stop()
    assert max(peaks[1:]) < model.bases.nbytes / 2


def test_a_fit_stops_when_it_levels_off_but_not_where_it_turns():
    falling, turning = 0.5 ** np.arange(99), [9, 5, 3, 2, 2, 3, 4, 5]
    assert len(iterate(iter(falling).__next__, 99, 1e-3, None)) == 11
    assert iterate(iter(turning).__next__, 8, 1e-3, None) == turning
