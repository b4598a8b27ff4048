import json
import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner
from close import RATE, device, record, sdrs, talk

from audiosep.cli.main import main

TRUE = talk(3, 6)
TRACKS = record(TRUE)


def write(name, audio, rate=RATE):
    Path(name).parent.mkdir(exist_ok=True)
    soundfile.write(name, audio.T, rate, "FLOAT")
    return name


def read(name):
    return soundfile.read(name)[0].T


@pytest.fixture
def files(run):
    return [write(f"{name}.wav", x) for name, x in zip(("ada", "bo", "cy"), TRACKS, strict=True)]


def test_each_file_comes_back_cleaner_with_its_name_shape_and_tags(run, files):
    write("bo.wav", TRACKS[[1, 1], :-100])
    with soundfile.SoundFile("cy.wav", "w", RATE, 1, "FLOAT") as file:
        file.title = "Cy's microphone"
        file.write(TRACKS[2])
    done = run("debleed", *files)
    assert done.exit_code == 0
    assert "padded" not in done.stderr
    assert re.search(r"ada +(bo|cy) \d+%, (bo|cy) \d+% +-\d+\.\d dB", done.stdout)
    assert sdrs(TRUE[0], read("cleaned/ada.wav")) > sdrs(TRUE[0], TRACKS[0]) + 6
    assert read("cleaned/bo.wav").shape == (2, TRACKS.shape[1] - 100)
    with soundfile.SoundFile("cleaned/cy.wav") as file:
        assert file.title == "Cy's microphone"


def test_one_file_of_several_channels(run):
    flags = "--json --format flac --start 1 --duration 4 --strength 0.5"
    done = run("debleed", write("desk.wav", TRACKS), *flags.split())
    report = json.loads(done.stdout)
    assert report == json.loads(Path("cleaned/report.json").read_text())
    assert [(one["name"], one["channels"]) for one in report["tracks"]] == [
        (f"desk/{k}", [k]) for k in (1, 2, 3)
    ]
    found, part = read("cleaned/desk.flac"), np.s_[:, RATE : 5 * RATE]
    gained = sdrs(TRUE[part], found) - sdrs(TRUE[part], TRACKS[part])
    assert gained.min() > 2 and gained.max() < 6.5
    removed = [one["removed_db"] for one in report["tracks"]]
    assert removed == pytest.approx(-sdrs(TRACKS[part], found), abs=0.1)


def test_files_in_step_give_the_same_bytes_as_without_alignment(run, files):
    report = json.loads(run("debleed", *files, "--json").stdout)
    run("debleed", *files, "--no-align", "-o", "plain")
    assert [one["state"] for one in report["alignment"]] == ["first", "in step", "in step"]
    assert report["checksums"] == json.loads(Path("plain/report.json").read_text())["checksums"]


def test_a_late_file_is_cleaned_unless_alignment_is_off(run, files):
    write("bo.wav", device(TRACKS[1], 0.8, own=3000), 3000)
    done, true = run("debleed", *files), device(TRUE[1], 0.8, own=3000)
    assert "bo starts 0.80" in done.stdout and "cy is in step with ada" in done.stdout
    assert soundfile.info("cleaned/bo.wav").samplerate == 3000
    assert sdrs(true, read("cleaned/bo.wav")) > sdrs(true, read("bo.wav")) + 6
    run("debleed", *files, "--no-align")
    assert np.array_equal(read("cleaned/bo.wav"), read("bo.wav"))


def test_a_stranger_is_named_and_left_as_it_is(run, files):
    write("cy.wav", talk(1, 6, seed=9)[0])
    report = json.loads(run("debleed", *files, "--json").stdout)
    assert report["doubts"][0].startswith("cy.wav shares no sound with ada.wav and bo.wav")
    assert np.array_equal(read("cleaned/cy.wav"), read("cy.wav"))


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not installed")
def test_each_audio_track_of_a_video_is_a_track(run, files):
    words = "ffmpeg -v error -i ada.wav -i bo.wav -map 0 -map 1 -ac 2 -c:a pcm_f32le show.mkv"
    subprocess.run(words.split(), check=True)
    report = json.loads(run("debleed", "show.mkv", "--json").stdout)
    assert (report["files"], report["warnings"]) == (["show_1.wav", "show_2.wav"], [])
    assert all(one["removed_db"] > -20 for one in report["tracks"])
    run("debleed", "show.mkv", "--track", 2, "-o", "one")
    assert read("one/show.wav").std(1).min() > 0.5 * TRACKS[1].std()


@pytest.mark.parametrize("words", ["-", "ada.wav -"])
def test_another_recording_on_standard_input_replaces_nothing(run, files, words):
    def piped(audio):
        data = Path(write("episode.wav", audio)).read_bytes()
        return CliRunner().invoke(main, ["debleed", *words.split()], input=data)

    assert piped(TRACKS).exit_code == piped(TRACKS).exit_code == 0
    assert "--force" in piped(TRACKS[::-1]).stderr


def test_files_of_one_name_are_told_apart_by_their_folders(run):
    write("host/mic.wav", TRACKS[0]), write("guest/mic.wav", TRACKS[1])
    assert run("debleed", ".", "-q").output == ""
    assert run("debleed", ".", "-q").exit_code == 0  # Its own results are no tracks.
    assert sorted(os.listdir("cleaned")) == ["guest.wav", "host.wav", "report.json"]  # noqa: PTH208


def test_nothing_of_the_users_is_replaced(run, files):
    assert "ada.wav is an input" in run("debleed", *files, "-o", ".", "--force").stderr
    assert run("debleed", *files, "-o", ".", "--format", "flac").exit_code == 0
    assert np.allclose(read("ada.wav"), TRACKS[0]) and Path("ada.flac").exists()
    write("out/bo.wav", TRUE[0])
    assert "bo.wav is not a result" in run("debleed", *files, "-o", "out").stderr
    assert run("debleed", *files, "-o", "out", "--force").exit_code == 0
    write("out/bo.wav", TRUE[0])
    assert "bo.wav was edited" in run("debleed", *files, "-o", "out").stderr
    assert np.allclose(read("out/bo.wav"), TRUE[0])


def test_a_writable_folder_in_one_that_is_not(run, files, monkeypatch):
    Path("locked/out").mkdir(parents=True)
    mkdir, access, locked = Path.mkdir, os.access, Path("locked").resolve()

    def refuse(path, *args, **options):  # Root could write whatever the permissions.
        if path.resolve().parent == locked and not path.exists():
            raise PermissionError(13, "Permission denied")
        mkdir(path, *args, **options)

    monkeypatch.setattr(Path, "mkdir", refuse)
    monkeypatch.setattr(os, "access", lambda p, m: Path(p).resolve() != locked and access(p, m))
    assert run("debleed", *files, "-o", "locked/out").exit_code == 0
    assert len(list(Path("locked/out").iterdir())) == 4
    assert "cannot write here" in run("debleed", *files, "-o", "locked/new").stderr


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("ada.wav", 1, "ada.wav has one channel"),
        ("ada.wav ada.wav", 1, "given twice"),
        ("ada.wav gone.wav", 1, "gone.wav"),
        ("ada.wav bo.wav --strength 1.5", 2, "1.5 is over 1"),
        ("ada.wav bo.wav --format flac --bits float", 2, "FLAC holds no floats"),
    ],
)
def test_mistakes_are_named_and_leave_nothing(run, files, words, status, message):
    done = run("debleed", *words.split())
    assert (done.exit_code, message in done.stderr) == (status, True)
    assert not Path("cleaned").exists()


def test_the_manuals_examples_run(run, capsys):
    page = (Path(__file__).parents[2] / "docs/debleed.md").read_text()
    commands, program = re.findall("```(?:sh|python)\n(.*?)```", page, re.DOTALL)
    for name, track in zip(["host", "guest", "kit/kick", "kit/snare"], [0, 1, 0, 1], strict=True):
        write(f"{name}.wav", TRACKS[track])
    write("desk.wav", TRACKS)
    for line in commands.splitlines():
        assert run(*shlex.split(line, comments=True)[1:]).exit_code == 0
    exec(program, {})
    assert "{'guest': 1.0}" in capsys.readouterr().out
