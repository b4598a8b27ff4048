"""A command knows its own results from another's."""

import errno
import json
import os
import shutil
from pathlib import Path

import pytest
import soundfile
from signals import QUICK, RATE, voices

from audiosep.files.inputs import find_audio

MICS = "kit/a.wav", "kit/b.wav"


@pytest.fixture(autouse=True)
def kit(run):
    Path("kit").mkdir()
    for name, mic in zip(MICS, [[1, 0.2], [0.2, 1]] @ voices(2, seconds=1), strict=True):
        soundfile.write(name, mic, RATE)


def held(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in Path(folder).iterdir()}


def test_debleed_keeps_the_stems_of_the_same_files(run):
    run("separate", *MICS, "--together", *QUICK, "-o", "s")
    before, refused = held("s/a"), run("debleed", *MICS, "-o", "s/a")
    assert (refused.exit_code, held("s/a")) == (1, before)
    assert "results of separate" in refused.stderr
    assert run("debleed", *MICS, "-o", "s/a", "--force").exit_code == 0
    assert held("s/a").keys() == {*before, "a.wav", "b.wav"}


def test_cleaned_tracks_are_not_stems_to_skip_or_replace(run):
    run("debleed", *MICS, "-o", "s/a")
    before = held("s/a")
    refused = run("separate", *MICS, "--together", *QUICK, "-o", "s", "--skip-existing")
    assert (refused.exit_code, held("s/a")) == (1, before)


def test_results_among_the_originals_hide_only_themselves(run):
    run("debleed", "kit", "-o", "kit", "--format", "flac")
    run("debleed", "kit", "-o", "cleaned")
    for folder in (".", "kit"):
        assert find_audio(Path(folder)).files == [*map(Path, MICS)]
    assert find_audio(Path("cleaned")).files == [Path("cleaned/a.wav"), Path("cleaned/b.wav")]


def test_a_full_volume_leaves_all_the_old_tracks(run, monkeypatch):
    """The folder acts as a mount point: no rename reaches into it, and the second copy fails."""
    run("debleed", *MICS, "-o", "volume")
    Path("volume/notes.txt").touch()
    before, replace, copy, room = held("volume"), os.replace, shutil.copy, [1]

    def rename(source, target):
        if "volume" not in Path(source).parts:
            raise OSError(errno.EXDEV, "another device")
        replace(source, target)

    def fill(source, target):
        room[0] -= 1
        if room[0] < 0:
            raise OSError(errno.ENOSPC, "No space left")
        copy(source, target)

    monkeypatch.setattr(os, "replace", rename)
    monkeypatch.setattr(shutil, "copy", fill)
    again = "debleed", *MICS, "-o", "volume", "--strength", 0.5
    assert (run(*again).exit_code, held("volume")) == (1, before)
    room[0] = 9
    assert run(*again).exit_code == 0
    assert held("volume").keys() == before.keys()
    assert json.loads(held("volume")["report.json"])["strength"] == 0.5


def test_a_warning_names_its_file_once(run):
    soundfile.write(MICS[0], soundfile.read(MICS[0])[0][:-900], RATE)
    said = run("separate", *MICS, "--together", "--no-align", *QUICK).stderr.splitlines()
    assert {line.count(MICS[0]) for line in said} == {1}
