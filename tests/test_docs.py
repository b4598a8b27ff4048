"""The manual is current, and its examples run."""

import os
import re
import subprocess
import sys
from pathlib import Path

import generate
import numpy as np
import soundfile
from signals import sdr, voices

from audiosep.recipe.resolve import resolve


def blocks(page, language):
    text = (generate.ROOT / "docs" / page).read_text()
    return re.findall(f"```{language}\n(.*?)```", text, re.DOTALL)


def shell(script, folder):
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    return subprocess.run(
        ["sh", "-ec", script], cwd=folder, env=env, capture_output=True, text=True
    )


def test_generated_pages_are_current():
    stale = [path.name for path, text in generate.files().items() if path.read_text() != text]
    assert not stale, "run make manual"


def test_the_ci_example_passes_and_then_catches_a_regression(tmp_path):
    record, check = blocks("evaluation.md", "sh")
    assert shell(record + check, tmp_path).returncode == 0
    harmed = shell(check.replace(" -q", " -q --set fit.iterations=1"), tmp_path)
    assert harmed.returncode == 3
    assert "SDR fell by" in (tmp_path / "scores.xml").read_text()


def test_the_python_example(run, mix, capsys):
    exec(*blocks("python.md", "python"), {})
    assert "c source_3" in capsys.readouterr().out


def test_the_preset_example(tmp_path):
    (tmp_path / "my-room.toml").write_text(*blocks("presets.md", "toml"))
    assert resolve(tmp_path / "my-room.toml").recipe.fit.iterations == 40


def test_the_new_problem_example_removes_hum_and_hiss(run):
    Path("hum.toml").write_text(*blocks("sources.md", "toml"))
    [speech] = voices(1)
    time = np.arange(len(speech)) / 16000
    hum = 0.06 * sum(np.sin(2 * np.pi * 50 * k * time) / k for k in range(1, 12))
    hiss = 0.02 * np.random.default_rng(0).standard_normal(len(speech))
    soundfile.write("talk.wav", speech + hum + hiss, 16000)
    [command] = blocks("sources.md", "sh")
    assert run(*command.split()[1:]).exit_code == 0
    assert sdr(speech, soundfile.read("separated/talk/speech.wav")[0]) > 10
