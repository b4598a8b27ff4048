"""`audiosep compile`."""

import pytest
from signals import panned

from audiosep.errors import PresetError
from audiosep.jobs import compile as job
from audiosep.preset import catalogue


@pytest.fixture(autouse=True)
def brief(monkeypatch):
    monkeypatch.setattr(job, "synthesise", lambda: dict(enumerate(panned(seconds=0.5))))


@pytest.mark.parametrize("preset", ["supervised", "exemplar", "labelled", "scored", "guided"])
def test_a_preset_gets_the_guide_that_it_needs(run, preset):
    assert run("compile", preset, "--channels", "1").stdout.endswith(f": {preset}.\n")


def test_a_preset_that_runs_on_none_of_the_channels_is_an_error(tmp_path):
    (preset := tmp_path / "wide.toml").write_text('extends = "panned"\nspatial.rank = 3')
    with pytest.raises(PresetError, match="2 channel"):
        job.compile_presets([str(preset)], [1, 2])


def test_by_default_it_runs_the_everyday_presets(run, monkeypatch):
    runs = []
    monkeypatch.setattr(job, "separate", lambda x, _, preset: runs.append((preset, x.shape[1])))
    assert run("compile", "-q").output == ""
    assert runs == [(name, n) for name in catalogue.grouped()["Everyday jobs"] for n in (1, 2, 4)]
