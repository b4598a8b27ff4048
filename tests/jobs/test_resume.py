"""An input is known by its content and its excerpt."""

import json
import os
import shutil
from pathlib import Path

import pytest
from signals import QUICK

REPORT = Path("separated/mix/report.json")


@pytest.fixture(params=["with checksums", "without"])
def first(request, run, mix):
    """Separate, and leave a report as it is written today, or as the first release wrote it."""

    def separate(*flags):
        run("separate", mix, *QUICK, *flags)
        report = json.loads(REPORT.read_text())
        if request.param == "without":
            del report["checksums"], report["input"]["sha256"], report["input"]["track"]
            del report["dereverb"]
        REPORT.write_text(json.dumps(report))

    return separate


def skips(run, *arguments):
    result = run("separate", *arguments, *QUICK, "--skip-existing", "--json")
    assert result.exit_code == 0
    return bool(json.loads(result.stdout)["skipped"])


def test_a_trial_does_not_count_for_the_whole(first, run):
    first("--duration", 1)
    assert skips(run, "mix.wav", "--duration", 1)
    assert not skips(run, "mix.wav")


def test_another_recording_at_the_same_path_is_separated(first, run):
    first()
    Path("ref/a.wav").replace("mix.wav")
    assert not skips(run, "mix.wav")


def test_a_moved_project_needs_no_force(first, run):
    first()
    shutil.copytree("separated", "moved/separated")
    shutil.move("mix.wav", "moved")
    os.chdir("moved")
    assert skips(run, "mix.wav")
    assert run("separate", "mix.wav", *QUICK).exit_code == 0


def test_an_edited_stem_counts_and_is_kept(first, run):
    first()
    stem = shutil.copy("ref/a.wav", REPORT.with_name("source_1.wav"))
    os.utime(stem, 2 * (REPORT.stat().st_mtime + 60,))
    assert skips(run, "mix.wav")
    assert "edited" in run("separate", "mix.wav", *QUICK).stderr


def test_stems_with_their_reverberation_do_not_count_for_those_without(first, run):
    first()
    assert not skips(run, "mix.wav", "--dereverb")
    assert skips(run, "mix.wav", "--dereverb")
    assert not skips(run, "mix.wav")
