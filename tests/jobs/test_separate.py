"""Files as they come, and stems as they are asked for."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose
from signals import QUICK, RATE, panned, sdr

import audiosep
from audiosep.files import encode
from audiosep.files.model import load_model

IMAGES = panned(seconds=2)
AUDIO = IMAGES.sum(0)


def report(run, *arguments):
    [found] = json.loads(run("separate", *arguments, "--json").stdout)["tracks"]
    return found


def stems(found):
    return np.stack([soundfile.read(Path(found["output"], name))[0] for name in found["files"]])


@pytest.mark.parametrize("name", ["a.flac", "a.AIFF", "a.ogg", "a.mp3", "[b] ü 音.WAV", "a.w64"])
def test_containers_and_names(name, run):
    soundfile.write(name, AUDIO, RATE)
    found = report(run, name, *QUICK)
    assert found["warnings"] == []
    assert sdr(AUDIO, stems(found).sum(0)) > 12


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not installed")
@pytest.mark.parametrize("name", ["a.m4a", "a.mkv"])
def test_other_formats_go_through_ffmpeg(name, run, mix):
    video = ["-f", "lavfi", "-i", "color=s=16x16:d=2"] * name.endswith("mkv")
    subprocess.run(["ffmpeg", "-v", "error", "-i", mix, *video, "-c:a", "alac", name], check=True)
    assert sdr(AUDIO, stems(report(run, name, *QUICK)).sum(0)) > 60


def test_without_ffmpeg_the_error_suggests_it(run, monkeypatch):
    monkeypatch.setenv("PATH", "")
    Path("a.m4a").write_bytes(b"\0\0\0\x1cftypM4A " + bytes(99))
    assert "install ffmpeg" in run("separate", "a.m4a").stderr


def test_standard_input_and_an_ascii_locale(mix, tmp_path):
    env = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [
        sys.executable,
        "-m",
        "audiosep",
        "separate",
        "-",
        shutil.copy(mix, tmp_path / "ü.wav"),
    ]
    subprocess.run([*command, *QUICK], input=mix.read_bytes(), cwd=tmp_path, env=env, check=True)
    piped, named = (tmp_path / "separated" / name / "source_1.wav" for name in ("stdin", "ü"))
    assert piped.read_bytes() == named.read_bytes()


def test_a_bad_sample_is_refused_with_its_position(run):
    audio = AUDIO.copy()
    audio[20_000, 1] = np.inf
    soundfile.write("a.wav", audio, RATE, "FLOAT")
    assert "a.wav has inf at sample 20000 of channel 2 (1.250 s)" in run("separate", "a.wav").stderr


def test_start_and_duration_also_cut_the_references(run, mix):
    found = report(run, mix, "--start", 0.5, "--duration", 1.25, "--reference", "ref")
    assert_allclose(stems(found).sum(0), AUDIO[8000:28000], atol=1e-6)
    assert min(stem["sdr"] for stem in found["scores"]["stems"]) > 10
    assert "lasts 2.000 s" in run("separate", mix, "--start", 3).stderr


@pytest.mark.parametrize(
    ("flags", "subtype"), [(("--bits", 16), "PCM_16"), (("--format", "flac"), "PCM_24")]
)
def test_integer_stems_that_would_clip_share_one_gain(flags, subtype, run):
    soundfile.write("loud.wav", 30 * AUDIO, RATE, "FLOAT")
    found = report(run, "loud.wav", *flags)
    assert soundfile.info(Path(found["output"], found["files"][0])).subtype == subtype
    assert 0.99 < np.abs(stems(found)).max() <= 1
    assert_allclose(stems(found).sum(0), found["gain"] * 30 * AUDIO, atol=2e-4)


def test_rf64_takes_over_before_wav_overflows(run, mix, monkeypatch):
    monkeypatch.setattr(encode, "WAV_LIMIT", 1000)
    found = report(run, mix, *QUICK)
    assert Path(found["output"], found["files"][0]).read_bytes()[:4] == b"RF64"
    assert_allclose(stems(found).sum(0), AUDIO, atol=1e-6)


def test_a_stem_can_be_separated_again(run, mix):
    run("separate", mix)
    assert report(run, "separated/mix/source_1.wav")["files"] == ["vocals.wav", "accompaniment.wav"]


def test_every_sample_file_that_libsndfile_reads_is_split(run, shared):
    for k, path in enumerate(sorted((shared / "wav-samples").rglob("*.wav"))):
        try:
            audio = soundfile.read(path, always_2d=True)[0]
        except soundfile.LibsndfileError:
            continue
        total = stems(report(run, path, "-o", k, *QUICK)).sum(0).reshape(audio.shape)
        assert_allclose(total, audio, atol=1e-5 * np.abs(audio).max(), err_msg=path.name)


def test_a_closed_pipe_changes_neither_the_work_nor_the_status(run, mix):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "audiosep", "evaluate", "ref/a.wav", mix, "--min-sdr", "9"]
    assert subprocess.run([*command, "--csv", "a.csv"], stdout=writer).returncode == 3
    assert Path("a.csv").exists()
    os.close(writer)


@pytest.mark.parametrize("options", [{"bases": ["a.npz"]}, {"exemplar": AUDIO}])
def test_guides_of_the_wrong_kind_are_refused(options):
    with pytest.raises(audiosep.InputError, match="must be a"):
        audiosep.separate(AUDIO, RATE, **options)


def test_save_model_writes_it_or_says_that_there_is_none(run, mix):
    found = report(run, mix, "-p", "nmf", "-n", 2, "--set", "fit.iterations=2", "--save-model")
    assert list(load_model("separated/mix/model.npz").sources) == ["source_1", "source_2"]
    assert "model.npz" in found["checksums"]
    found = report(run, mix, "-p", "nmf", "-n", 1, "--save-model")
    assert "no model.npz" in found["warnings"][-1]
    assert not Path("separated/mix/model.npz").exists()


def test_a_file_that_the_preset_reads_is_not_replaced(run, mix):
    run("separate", mix, "-p", "nmf", "-n", 2, "--set", "fit.iterations=2", "--save-model")
    start = 'W = {start = "file", file = "separated/mix/model.npz"}\nG.start = "random"'
    Path("a.toml").write_text(f'method = "fasst"\n[source.source_1.excitation]\n{start}')
    assert "model.npz is an input" in run("separate", mix, "-p", "a.toml").stderr


def test_rough_stems_in_a_folder_are_not_replaced(run, mix):
    shutil.copytree("ref", "separated/mix")
    result = run(
        "separate", mix, "--guide", "separated/mix", "--force", "--set", "fit.iterations=1"
    )
    assert "is an input" in result.stderr
    assert Path("separated/mix/a.wav").read_bytes() == Path("ref/a.wav").read_bytes()
