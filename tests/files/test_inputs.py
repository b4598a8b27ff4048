"""Which files a folder or a pattern stands for."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from signals import QUICK


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not installed")
def test_a_folder_gives_what_ffmpeg_decodes_and_counts_the_rest(run, mix):
    Path("in").mkdir()
    names = "in/a.mka", "in/b.wv", "in/c.tta", "in/d.ts"
    subprocess.run(["ffmpeg", "-v", "error", "-i", mix, *names], check=True)
    for name in ("notes.txt", "cover.jpg", "data.bin"):
        Path("in", name).write_text("no sound")
    os.mkfifo("in/pipe.wav")
    result = run("separate", "in", *QUICK)
    assert "4 separated, 0 skipped, 0 failed" in result.stdout
    assert "Passed over 4 files" in result.stderr


def test_links_are_followed_once_and_a_broken_one_fails_alone(run, mix):
    Path("in").mkdir()
    for name, target in {"ref": "../ref", "too": "../ref", "up": "..", "x.wav": "x.wav"}.items():
        Path("in", name).symlink_to(target)
    result = run("separate", "in", *QUICK)
    assert "3 separated, 0 skipped, 1 failed.\n  failed: in/x.wav" in result.stdout
    assert run("separate", "in", *QUICK, "--skip-existing").stdout.startswith("0 separated, 3 skip")


def test_a_quoted_pattern_is_expanded_unless_a_file_has_that_name(run, mix):
    assert "3 separated" in run("separate", "ref/*.wav", *QUICK).stdout
    assert run("train-bases", "ref/*.wav", "-o", "a.npz").exit_code == 0
    shutil.copy(mix, "ref/[ab].wav")
    assert "[ab]" in run("separate", "ref/[ab].wav", *QUICK).stdout
    assert "no such file" in run("separate", "ref/*.mp3").stderr
