"""Files of every released format must open in every later version. Never rewrite these."""

import json
from pathlib import Path

from signals import RATE, voices

import audiosep
from audiosep.files.model import load_model
from audiosep.preset.resolve import resolve

FIRST = Path(__file__).parent / "format-1"


def test_bases():
    bases = audiosep.load_bases(FIRST / "bases.npz")
    assert (bases.rate, bases.window_ms, bases.spectra.shape) == (16000, 16, (12, 3, 129))
    result = audiosep.separate(voices(2, seconds=1).sum(0), RATE, bases=[bases])
    assert list(result.stems) == ["low voice", "other"]


def test_a_preset_and_the_one_in_a_report():
    assert resolve(FIRST / "preset.toml").preset.transform.windows_ms == (256, 512)
    assert (
        resolve(json.loads((FIRST / "report.json").read_text())["preset"]).preset.fit.iterations
        == 3
    )


def test_reports_as_baselines(run, mix):
    run("separate", mix)
    for name in ("report.json", "scores.json"):
        gate = "evaluate", "ref", "separated", "--baseline", FIRST / name, "--tolerance", 3
        assert run(*gate).exit_code == 0
    run("separate", mix, "-p", "nmf", "-n", 3)
    assert run(*gate).exit_code == 3


def test_a_model():
    model = load_model(FIRST / "model.npz")
    assert (model.hertz[-1], len(model.seconds)) == (8000, 41)
    assert model.sources["source_2"].factors["W"].shape == (257, 3)
    assert model.sources["source_1"].spectrogram().shape == (257, 41)
