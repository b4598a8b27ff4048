"""`separate --together`, and the hint that it may be meant."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal
from signals import RATE, room, voices

from audiosep.jobs.kinship import hint

FLAGS = "-p", "panned", "-n", 2, "--set", "fit.iterations=2"


@pytest.fixture
def files(mix):
    left, right = soundfile.read(mix)[0].T
    for name, channel in {"l": left, "r": right, "other": right[::-1]}.items():
        soundfile.write(mix.with_name(f"{name}.wav"), channel, RATE, "FLOAT")


def test_files_are_channels_in_the_order_given(run, files):
    run("separate", "mix.wav", *FLAGS)
    result = run("separate", "l.wav", "r.wav", "--together", "--json", *FLAGS)
    [report] = json.loads(result.stdout)["tracks"]
    assert (result.stderr, report["input"]["together"]) == ("", [str(Path("r.wav").resolve())])
    assert_array_equal(*(soundfile.read(f"separated/{n}/source_1.wav")[0] for n in ("l", "mix")))


def test_a_late_file_is_aligned_and_one_in_step_is_not_moved(run, files):
    def report(*words):
        done = run("separate", "l.wav", "--together", "--json", "--force", *words, *FLAGS)
        return json.loads(done.stdout)["tracks"][0]

    assert report("r.wav")["checksums"] == report("r.wav", "--no-align")["checksums"]
    soundfile.write("late.wav", soundfile.read("r.wav")[0][RATE // 4 :], RATE, "FLOAT")
    assert report("late.wav")["alignment"][1]["offset_seconds"] == pytest.approx(0.25, abs=1e-3)
    assert report("late.wav", "--no-align")["alignment"][1]["state"] == "unchecked"
    assert "share no sound" in report("other.wav")["doubts"][0]


@pytest.mark.parametrize(("late", "route"), [(0, "denoise"), (RATE // 2, "room")])
def test_recorders_that_were_out_of_step_are_no_mix(run, late, route):
    heard = voices(1, seconds=8) + 0.003 * np.random.default_rng(0).standard_normal((2, 8 * RATE))
    soundfile.write("a.wav", heard[0], RATE, "FLOAT")
    soundfile.write("b.wav", heard[1, late:], RATE, "FLOAT")
    done = run("separate", "a.wav", "b.wav", "--together", "--json")
    assert json.loads(done.stdout)["tracks"][0]["route"]["name"] == route


def test_every_file_counts_for_the_identity(run, files):
    flags = "--together", "--skip-existing", *FLAGS
    run("separate", "l.wav", "r.wav", *flags)
    assert "1 skipped" in run("separate", "l.wav", "r.wav", *flags).stdout
    assert "--force" in run("separate", "l.wav", "other.wav", *flags).stderr
    Path("other.wav").replace("r.wav")
    assert "2 stems" in run("separate", "l.wav", "r.wav", *flags).stdout


def test_no_file_is_replaced_missed_or_taken_twice(run, files):
    Path("l").mkdir()
    second = Path("r.wav").rename("l/source_1.wav")
    flags = "--together", "-o", ".", "--force", *FLAGS
    assert "is an input" in run("separate", "l.wav", second, *flags).stderr
    assert "gone.wav" in run("separate", "l.wav", "gone.wav", *flags).stderr
    assert "twice" in run("separate", "l.wav", "l.wav", *flags).stderr
    assert list(Path("l").iterdir()) == [second]


def test_the_hint_comes_with_the_run(run, files):
    result = run("separate", "l.wav", "r.wav", "-p", "nmf", "-n", 1)
    assert result.exit_code == 0
    assert "--together" in result.stderr
    assert "debleed" in result.stderr


@pytest.mark.parametrize("seed", [0, 1])
def test_microphones_are_told_from_recordings_of_equal_length(seed, tmp_path):
    def hinted(channels):
        for k, channel in enumerate(channels):
            soundfile.write(tmp_path / f"{k}.wav", channel, RATE)
        return bool(hint([tmp_path / f"{k}.wav" for k in range(len(channels))]))

    first, second, third = voices(seed=seed)
    assert hinted(room(seed=seed).sum(0).T)
    assert hinted([first + 0.1 * np.roll(second, 200), second + 0.1 * np.roll(first, 200)])
    assert not hinted([first, second, third])
    assert not hinted([first, 0 * first])
    assert not hinted([first, first[:-1]])
    assert not hinted([first[:0], first[:0]])
