"""`audiosep compile`."""

import os
import subprocess
import sys

import pytest
from signals import panned

from audiosep.dsp import loudness
from audiosep.errors import PresetError
from audiosep.jobs import compile as job
from audiosep.preset import catalogue
from audiosep.runtime import threads
from audiosep.tasks.tracks import cancel


@pytest.fixture(autouse=True)
def brief(monkeypatch):
    monkeypatch.setattr(job, "_sources", lambda: [one.sum(1) for one in panned(seconds=0.5)])
    monkeypatch.setattr(threads, "count", lambda: 1)


@pytest.mark.parametrize("preset", ["supervised", "exemplar", "labelled", "scored", "guided"])
def test_a_preset_gets_the_guide_that_it_needs(run, preset):
    assert run("compile", preset, "--channels", "1").stdout.endswith(f": {preset}.\n")


@pytest.mark.parametrize("workers", [1, 2])
def test_a_preset_that_runs_on_none_of_the_channels_is_an_error(tmp_path, monkeypatch, workers):
    monkeypatch.setattr(threads, "count", lambda: workers)
    (preset := tmp_path / "wide.toml").write_text('extends = "panned"\nspatial.rank = 3')
    with pytest.raises(PresetError, match=r"\d channel"):
        job.compile_presets([str(preset)], [1, 2])


def test_by_default_it_runs_the_everyday_presets(run, monkeypatch):
    runs = []
    monkeypatch.setattr(job, "separate", lambda x, _, preset: runs.append((preset, x.shape[1])))
    assert run("compile", "-q").output == ""
    assert runs == [(name, n) for n in (1, 2, 4) for name in catalogue.grouped()["Everyday jobs"]]


def test_by_default_it_also_runs_the_kernels_of_an_episode(run, monkeypatch):
    called = set()
    monkeypatch.setattr(job, "separate", lambda *_, preset: None)
    for module, name in (cancel, "_refine"), (loudness, "_raise_to_peaks"):
        kernel = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, k=kernel, n=name: called.add(n) or k(*a))
    assert run("compile", "drums").exit_code == 0 and not called
    assert run("compile").exit_code == 0 and called == {"_refine", "_raise_to_peaks"}


def test_workers_leave_their_kernels_in_the_cache(tmp_path):
    settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_NUM_THREADS": "2"}
    command = [sys.executable, "-m", "audiosep", "compile", "drums", "--channels=1", "--channels=2"]
    subprocess.run(command, env=settings, check=True)
    assert any(tmp_path.rglob("fft._transform*.kernel"))
