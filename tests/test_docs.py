"""The manual is current, and its examples run."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import generate
import mido
import numpy as np
import pytest
import soundfile
from signals import RATE, panned, sdr, voices

from audiosep.preset import catalogue
from benchmarks.quality import results


def blocks(page, language):
    text = (generate.ROOT / "docs" / page).read_text()
    return re.findall(f"```{language}\n(.*?)```", text, re.DOTALL)


def shell(script, folder):
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    return subprocess.run(
        ["bash", "-ec", script], cwd=folder, env=env, capture_output=True, text=True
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


@pytest.mark.parametrize(
    "page", ["../README.md", "presets.md", "guides.md", "batches.md", "rooms.md", "reverb.md"]
)
def test_the_commands_of_a_page_succeed(page, run, mix):
    """Each runs on short synthetic audio, under the names that the page uses."""
    text = "".join(blocks(page, "sh"))
    for name in [
        *re.findall(r"\w[\w-]*\.(?:wav|flac)", text),
        "songs/a.wav",
        "recordings/host/a.wav",
    ]:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(name, panned(seconds=1 if name != "mix.wav" else 2).sum(0), RATE)
    notes = [mido.Message("note_on", note=45, velocity=loud, time=400) for loud in (64, 0)]
    mido.MidiFile(tracks=[mido.MidiTrack(notes)]).save("piece.mid")
    shutil.copytree("ref", "true-stems")
    Path("my-room.toml").write_text(*blocks("presets.md", "toml"))
    commands = [shlex.split(line, comments=True) for line in text.splitlines()]
    # The cluster is tried in test_batch, and pip and make by CI.
    tried = [
        words[1:] for words in commands if words[0] == "audiosep" and "--scheduler" not in words
    ]
    assert [run(*words).exit_code for words in tried] == [0] * max(len(tried), 1)


def test_the_completion_example(tmp_path):
    script = blocks("installing.md", "sh")[-1] + "complete -p audiosep"
    assert "_audiosep_completion" in shell(script, tmp_path).stdout


def test_the_results_cover_every_preset_and_the_readme_repeats_them():
    pages = "".join(
        (generate.ROOT / "docs" / page).read_text() for page in ("papers.md", "results.md")
    )
    for heading, names in catalogue.grouped().items():
        everyday = heading in ("Everyday jobs", "With a guide")
        assert everyday or not [name for name in names if f"`{name}`" not in pages]
    assert results.rows(results.README, "headlines") == list(results.headlines())
    assert results.rows(results.README, "compared") == list(results.compared())
    speeds = (generate.ROOT / "docs/performance.md").read_text()
    assert not [name for name in catalogue.names() if f"`{name}`" not in speeds]


def test_links_between_pages_lead_somewhere():
    for page in [generate.ROOT / "README.md", *generate.ROOT.glob("docs/*.md")]:
        for file, _, anchor in re.findall(r"\]\(([\w/.-]+)(#([\w-]+))?\)", page.read_text()):
            lines = (page.parent / file).read_text(errors="ignore").lower().splitlines()
            titles = [re.sub(r"^#+ |[^\w -]", "", one) for one in lines if one.startswith("#")]
            assert not anchor or anchor in [one.replace(" ", "-") for one in titles], (page, anchor)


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
