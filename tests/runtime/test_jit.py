"""The kernel cache never serves other code, and kernels are always compiled."""

import os
import re
import subprocess
import sys
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from signals import RATE, room

import audiosep
from audiosep.algorithms.gem import fused
from audiosep.algorithms.gem.wiener import _wiener
from audiosep.algorithms.nmf import strips
from audiosep.jobs import second_core
from audiosep.runtime import jit, machine_code, processor

KERNEL = """
import sys
import numpy as np
from audiosep.runtime.jit import kernel

@kernel
def version(n):
    return np.ones(n).sum() * {}

print(version(2), "numba" in sys.modules)
"""


class Pair(NamedTuple):
    matrix: np.ndarray
    scale: np.float32


@jit.kernel
def weigh(pair, out, unused, extra=True):
    for i in range(pair.matrix.shape[0]):
        for k in range(pair.matrix.shape[1]):
            out[i, k] = pair.matrix[i, k] * pair.scale + extra
    return len(out) > 2


@jit.kernel
def by_list(n):
    if n < 0:
        raise ValueError("negative")
    squares = [k * k for k in range(n)]
    return squares[-1]


def python(folder, *arguments, **env):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=folder, env=os.environ | env, capture_output=True, text=True)


def test_a_kernel_is_loaded_without_numba_unless_it_changed_or_is_damaged(tmp_path):
    def printed(version=None, **env):
        if version:
            (tmp_path / "own.py").write_text(KERNEL.format(version))
        return python(tmp_path, "own.py", NUMBA_CACHE_DIR="cache", **env).stdout.split()

    warm = str(sys.platform != "linux")
    assert [printed(1), printed()] == [["2.0", "True"], ["2.0", warm]]
    [file] = tmp_path.rglob("*.kernel")
    whole = file.read_bytes()
    file.write_bytes(whole[:200] + bytes(400) + whole[600:])
    assert [printed(), printed(), printed(3)] == [["2.0", "True"], ["2.0", warm], ["6.0", "True"]]


def test_each_processor_and_setting_of_the_compiler_has_its_own_code(monkeypatch):
    def name():
        machine_code._compiler.cache_clear()
        return machine_code.file_name("a", 1)

    with monkeypatch.context() as patch:
        names = [name()]
        for change in (
            lambda: patch.setattr(processor, "FEATURES", "+other"),
            lambda: patch.setattr(machine_code.llvmlite, "__version__", "0"),
            lambda: patch.setenv("NUMBA_BOUNDSCHECK", "1"),
        ):
            change()
            names.append(name())
    assert len(set(names)) == 4 and name() == names[0]


def test_arguments_of_every_layout_arrive():
    whole = np.arange(24.0).reshape(4, 6)
    for matrix in (whole, whole.T, whole[::-2, 1::2], np.broadcast_to(whole[0], (3, 6))):
        out = np.zeros(matrix.shape, np.float32)
        assert weigh(Pair(matrix, np.float32(0.5)), out, None) is (len(matrix) > 2)
        assert np.array_equal(out, matrix / 2 + 1)
    weigh(Pair(whole, -2), out := np.zeros((4, 6)), None, extra=np.int16(-3))
    assert np.array_equal(out, -2 * whole - 3)


def test_a_kernel_may_raise_and_may_need_numbas_runtime():
    assert by_list(4) == 9
    with pytest.raises(ValueError, match="negative"):
        by_list(-1)


def test_what_only_numba_can_pass_goes_through_it_with_a_warning():
    with pytest.warns(RuntimeWarning, match="compiled in every run"):
        assert jit.kernel(lambda z: z.imag)(2j) == 2
    with pytest.warns(RuntimeWarning, match="compiled in every run"):
        assert jit.kernel(lambda n: (n, n))(3) == (3, 3)


def test_with_the_jit_disabled_the_command_works_and_the_library_says_why_not(mix, tmp_path):
    command = "-m", "audiosep", "separate", mix, "-p", "nmf"
    assert python(tmp_path, *command, NUMBA_DISABLE_JIT="1").returncode == 0
    call = "import audiosep; audiosep.separate(range(999), 8000, preset='nmf')"
    assert "NUMBA_DISABLE_JIT is set" in python(tmp_path, "-c", call, NUMBA_DISABLE_JIT="1").stderr


def test_a_helper_has_no_machine_code_of_its_own():
    square = jit.helper(lambda x: x * x).made
    square.compile("(float64,)")
    [assembly] = square.inspect_asm().values()
    assert not re.search(r"\t\w*mul", assembly)


def test_a_kernel_is_stale_when_any_file_of_its_helpers_changes():
    package = Path(audiosep.__file__).parent
    used = (
        "algorithms/gem/expectation",
        "algorithms/gem/hermitian",
        "algorithms/nmf/strips",
        "runtime/lanes",
    )
    wanted = {zlib.crc32((package / f"{name}.py").read_text().encode()) for name in used}
    assert wanted < jit.checksums("audiosep.algorithms.gem.fused")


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
    compiled = sorted(path.name.split("-")[0] for path in tmp_path.rglob("*.kernel"))
    assert compiled == ["fft._transform", "strips._update"]


@pytest.mark.skipif(
    sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="it takes two Linux cores"
)
def test_the_second_process_may_use_every_core_whichever_thread_starts_it(monkeypatch):
    cores, starts, started, popen = os.sched_getaffinity(0), [], [], subprocess.Popen
    monkeypatch.setattr(second_core.threads, "count", lambda: 2)
    monkeypatch.setattr(second_core, "on_compile", lambda start: nullcontext(starts.append(start)))
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: started.append(popen(*a, **k)) or started[0]
    )
    with second_core.compiling_stereo_fit(), ThreadPoolExecutor(1) as pool:
        pool.submit(os.sched_setaffinity, 0, {min(cores)})
        pool.submit(*starts).result()
        assert os.sched_getaffinity(started[0].pid) == cores


def test_the_second_process_compiles_just_what_a_stereo_room_will_ask_for():
    audiosep.separate(room(seconds=1).sum(0), RATE, preset="room")
    kernels = strips._update, fused._advance, fused._conclude, _wiener
    asked = [[*kernel.versions] for kernel in kernels]
    second_core._fit_a_little()
    assert [[*kernel.versions] for kernel in kernels] == asked
