"""The kernel cache never serves other code, and kernels are always compiled."""

import os
import re
import subprocess
import sys
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path

import pytest
from signals import RATE, room

import audiosep
from audiosep.algorithms.gem import fused, wiener
from audiosep.jobs import second_core
from audiosep.runtime import jit

KERNEL = """
import os, numba.core.caching as caching
from audiosep.runtime.jit import kernel

def full(*_):
    raise OSError("the disk is full")

if "FULL" in os.environ:
    caching.IndexDataCacheFile._save_data = full

@kernel
def version():
    return {}

print(version())
"""


def python(folder, *arguments, **env):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=folder, env=os.environ | env, capture_output=True, text=True)


def test_a_failed_write_does_not_bring_back_the_last_version(tmp_path):
    printed = []
    for version, env in ((1, {}), (22, {"FULL": "1"}), (None, {})):
        if version:
            (tmp_path / "own.py").write_text(KERNEL.format(version))
        printed.append(python(tmp_path, "own.py", **env).stdout.strip())
    assert printed == ["1", "22", "22"]


def test_a_numba_with_other_private_parts_keeps_its_own_cache(tmp_path):
    other = """
import numba.core.caching as caching
save = caching.IndexDataCacheFile.save
caching.IndexDataCacheFile.save = lambda self, key, code, extra: save(self, key, code)
caching.Cache._save_overload = lambda self, sig, data: (
    self._impl.locator.ensure_cache_path(),
    self._cache_file.save(self._index_key(sig, data.codegen), self._impl.reduce(data), 0),
)
"""
    hits = "print(len(version.stats.cache_hits))"
    (tmp_path / "own.py").write_text(other + KERNEL.format(7) + hits)
    printed = [python(tmp_path, "own.py").stdout.split() for _ in range(2)]
    assert printed == [["7", "0"], ["7", "1"]]


def test_with_the_jit_disabled_the_command_works_and_the_library_says_why_not(mix, tmp_path):
    command = "-m", "audiosep", "separate", mix, "-p", "nmf"
    assert python(tmp_path, *command, NUMBA_DISABLE_JIT="1").returncode == 0
    call = "import audiosep; audiosep.separate(range(999), 8000, preset='nmf')"
    assert "NUMBA_DISABLE_JIT is set" in python(tmp_path, "-c", call, NUMBA_DISABLE_JIT="1").stderr


def test_a_helper_has_no_machine_code_of_its_own():
    square = jit.helper(lambda x: x * x)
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
    compiled = sorted(path.name.split("-")[0] for path in tmp_path.rglob("*.nbc"))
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
    kernels = fused._advance, fused._conclude, wiener._wiener
    asked = [kernel.signatures for kernel in kernels]
    second_core._fit_a_little()
    assert [kernel.signatures for kernel in kernels] == asked
