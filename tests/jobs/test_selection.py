"""`--only` and `--two-stems`."""

import json
from pathlib import Path

import pytest
import soundfile
from numpy.testing import assert_allclose

from audiosep.errors import PresetError
from audiosep.jobs import separate
from audiosep.jobs.selection import preset_for
from audiosep.jobs.task import Options

FLAGS = "-p", "panned", "-n", 3, "--set", "fit.iterations=2"


def stems(folder="separated"):
    return {path.stem: soundfile.read(path)[0] for path in Path(folder, "mix").glob("*.wav")}


def test_fewer_stems_are_the_same_stems(run, mix):
    run("separate", mix, *FLAGS, "-o", "all")
    run("separate", mix, *FLAGS, "-o", "only", "--only", "source_3", "--only", "Source_1")
    two = run("separate", mix, *FLAGS, "--two-stems", "source_2", "--reference", "ref")
    whole = stems("all")
    assert sorted(stems("only")) == ["source_1", "source_3"]
    assert_allclose(stems("only")["source_3"], whole["source_3"])
    assert sorted(stems()) == ["no_source_2", "source_2"]
    assert_allclose(stems()["no_source_2"], whole["source_1"] + whole["source_3"], atol=1e-6)
    assert "no_source_2: scored against a + c." in two.stdout


def test_a_selection_is_done_only_for_the_same_selection(run, mix):
    command = "separate", mix, *FLAGS, "--skip-existing"
    run(*command, "--only", "source_1")
    assert "1 skipped" in run(*command, "--only", "source_1").stdout
    run(*command)
    assert len(stems()) == 3


def test_a_stems_name_chooses_the_preset(run, mix):
    result = run("separate", mix, "--two-stems", "vocals", "--only", "no_vocals", "--json")
    [report] = json.loads(result.stdout)["tracks"]
    assert (report["route"]["name"], report["files"]) == ("vocals", ["no_vocals.wav"])


@pytest.mark.parametrize(
    "flags",
    [
        ("--only", "vocal"),
        ("-p", "nmf", "--only", "vocals"),
        ("-n", 2, "--only", "source_3"),
        ("-p", "band", "--two-stems", "piano"),
        ("--two-stems", "a", "--only", "b"),
    ],
)
def test_a_wrong_name_is_refused_before_the_work(flags, run, mix, monkeypatch):
    monkeypatch.setattr(separate, "separate", None)
    result = run("separate", mix, *flags)
    assert result.exit_code == 2
    assert f"no stem '{flags[-1]}'; choose from" in result.stderr


def test_the_names_that_are_advised_can_be_had():
    with pytest.raises(PresetError, match="choose from vocals, accompaniment; or vocals, drums"):
        preset_for(Options(only=("vocal",)), (), 1)
    with pytest.raises(PresetError, match="no preset gives bass and speech at once"):
        preset_for(Options(only=("bass", "speech")), (), 1)


def test_a_stem_that_was_not_found_writes_nothing(run, mix):
    result = run("separate", mix, *FLAGS, "--only", "source_4")
    assert (result.exit_code, stems()) == (2, {})
    assert "source_1, source_2, source_3" in result.stderr


@pytest.mark.parametrize("first", [(), ("--only", "source_1", "--only", "source_2")])
def test_asking_for_fewer_stems_than_there_are_deletes_none(first, run, mix):
    command = "separate", mix, *FLAGS, "--skip-existing"
    run(*command, *first)
    before = set(stems())
    assert "1 skipped" in run(*command, "--only", "Source_1").stdout
    assert set(stems()) == before


def test_reverb_is_a_stem_with_dereverb():
    assert preset_for(Options("band", only=("reverb", "bass"), dereverb=True), (), 2) == "band"
    assert preset_for(Options(two_stems="reverb", dereverb=True), (), 2) == "auto"
    assert preset_for(Options(only=("dry",)), (), 2) == "dereverb"
    with pytest.raises(PresetError, match="no stem 'reverb'"):
        preset_for(Options("band", only=("reverb",)), (), 2)
