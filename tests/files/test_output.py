"""Nothing of the user's is lost."""

import errno
import fcntl
import os
import shutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
import soundfile
from signals import QUICK

FOLDER = Path("separated/mix")


def test_the_demo_replaces_only_its_own_files(run, mix):
    shutil.copy(mix, "trio.wav")
    assert "not the demo's own" in run("demo", "-o", ".").stderr
    assert Path("trio.wav").read_bytes() == mix.read_bytes()
    assert not Path("trio-reference").exists()


@pytest.mark.parametrize("owner", ["mix", "other"])
def test_true_stems_survive_force(owner, run, mix):
    """They may be this input's, or those of another in the data set."""
    shutil.copytree("ref", "r/mix")
    shutil.copytree("ref", "r/other")
    true = Path("r/mix/a.wav").rename("r/mix/source_1.wav")
    before, source = true.read_bytes(), mix if owner == "mix" else Path("other/mix.wav")
    if owner == "other":
        Path("other").mkdir()
        shutil.copy(mix, source)
    assert run("separate", source, *QUICK, "-o", "r", "--reference", "r", "--force").exit_code == 1
    assert true.read_bytes() == before


def test_an_edited_stem_is_neither_replaced_nor_dropped(run, mix):
    run("separate", mix, *QUICK, "-n", 3)
    shutil.copy(mix, edited := FOLDER / "source_3.wav")
    assert "source_3.wav was edited" in run("separate", mix, *QUICK, "-n", 3).stderr
    assert run("separate", mix, *QUICK, "-n", 2).exit_code == 0
    assert edited.read_bytes() == mix.read_bytes()
    assert run("separate", mix, *QUICK, "-n", 3, "--force").exit_code == 0


def test_a_rerun_keeps_permissions(run, mix):
    run("separate", mix, *QUICK)
    modes = {FOLDER: 0o2750, FOLDER / "source_1.wav": 0o600}
    for path, mode in modes.items():
        path.chmod(mode)
    assert run("separate", mix, *QUICK).exit_code == 0
    assert {path: path.stat().st_mode & 0o7777 for path in modes} == modes


@pytest.mark.parametrize(
    "command",
    [
        "evaluate ref ref --csv",
        "evaluate ref ref --junit",
        "train-bases mix.wav --name a -o",
        "estimate-order mix.wav --write-preset",
    ],
)
def test_no_output_flag_replaces_a_recording_or_a_read_only_file(command, run, mix):
    Path("kept").write_text("mine")
    Path("kept").chmod(0o444)
    for target in (Path("ref/a.wav"), Path("kept")):
        before = target.read_bytes()
        assert run(*command.split(), target).exit_code == 1
        assert target.read_bytes() == before


def test_a_lock_that_the_user_holds_on_the_folder_stops_nothing(run, mix):
    Path("out").mkdir()
    fcntl.flock(handle := os.open("out", os.O_RDONLY), fcntl.LOCK_EX)
    command = [sys.executable, "-m", "audiosep", "separate", mix, *QUICK, "-o", "out"]
    subprocess.run(command, timeout=120, check=True)
    os.close(handle)
    assert [path.name for path in Path("out").iterdir()] == ["mix"]


def test_stems_are_never_copied_over_earlier_ones(run, mix, monkeypatch):
    """As on Windows, a rename onto a file fails; and then so does every copy."""
    run("separate", mix, *QUICK)
    (FOLDER / "notes.txt").touch()
    monkeypatch.setattr(os, "rename", Mock(side_effect=FileExistsError(errno.EEXIST, "exists")))
    monkeypatch.setattr(shutil, "copyfile", Mock(side_effect=OSError(errno.ENOSPC, "full")))
    assert run("separate", mix, *QUICK, "-n", 3).exit_code == 0


def test_no_file_is_named_like_a_windows_device(run, mix):
    run("separate", mix, "-p", "drums", "--set", 'names=["AUX", "nul.left"]')
    assert sorted(path.name for path in FOLDER.glob("*.wav")) == ["AUX_.wav", "nul_.left.wav"]
    assert run("train-bases", mix, "-o", "a.npz", "--name", "con").exit_code == 2


def test_what_flac_cannot_hold_is_found_before_computing(run):
    soundfile.write("fast.wav", np.sin(np.arange(9000)), 768_000)
    result = run("separate", "fast.wav", "-p", "supervised", "--format", "flac")
    assert "FLAC cannot hold" in result.stderr
    assert run("separate", "fast.wav", "-n", 1, "--html").exit_code == 0
