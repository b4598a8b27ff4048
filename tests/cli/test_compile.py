"""`audiosep compile`."""

import os
import subprocess
import sys

from click.testing import CliRunner

from audiosep.cli.compile import compile_ahead
from audiosep.jobs import compile as job
from audiosep.preset import catalogue


def test_the_first_run_after_it_compiles_nothing(mix, tmp_path):
    def python(*arguments):
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
        command = [sys.executable, *arguments]
        return subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, check=True)

    python("-c", "from audiosep.cli.compile import *; compile_ahead()", "timbre", "--channels", "2")
    assert list(tmp_path.glob("kernels/**/*.nbc"))
    assert b"Compiling" not in python("-m", "audiosep", "separate", mix, "-p", "timbre").stderr


def test_by_default_it_runs_the_everyday_presets(monkeypatch):
    runs = []
    monkeypatch.setattr(job, "separate", lambda x, _, preset: runs.append((preset, x.shape[1])))
    assert CliRunner().invoke(compile_ahead, ["-q"], catch_exceptions=False).output == ""
    assert runs == [(name, n) for name in catalogue.grouped()["Everyday jobs"] for n in (1, 2, 4)]
