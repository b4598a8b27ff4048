"""Separation with trained bases."""

import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly
from signals import RATE, sdr, stems_sdr, voices

import audiosep
from audiosep.pipeline.training import train_on_blocks

ALONE, HEARD = voices(3, seconds=5, seed=1)[::2], voices(3, seconds=1.5)[::2]
FLAGS = "--bases", "low.npz", "--bases", "high.npz"


def bases(**overrides):
    pairs = zip(ALONE, ("low", "high"), strict=True)
    return [audiosep.train_bases(x, RATE, name=name, overrides=overrides) for x, name in pairs]


@pytest.fixture
def trained(run):
    for name, audio in zip(("low", "high", "mix"), (*ALONE, HEARD.sum(0)), strict=True):
        soundfile.write(f"{name}.wav", audio, RATE)
        run("train-bases", f"{name}.wav", "-o", f"{name}.npz")


@pytest.mark.parametrize("preset", ["auto", "plca", "cmf", "cmfwisa", "cplca"])
def test_each_method_separates_two_talkers(preset):
    result = audiosep.separate(HEARD.sum(0), RATE, preset=preset, bases=bases())
    assert list(result.stems) == ["low", "high"]
    assert stems_sdr(HEARD, result).min() > 8


def test_factorised_bases_separate():
    learnt = bases(**{"train.method": "factorise", "train.count": 40, "train.span": 1})
    assert [one.spectra.shape[:2] for one in learnt] == [(40, 1), (40, 1)]
    assert stems_sdr(HEARD, audiosep.separate(HEARD.sum(0), RATE, bases=learnt)).min() > 6


def test_16_khz_bases_on_44_khz_stereo():
    images = resample_poly(HEARD, 441, 160, axis=1)[:, :, None] * np.array([[[1, 0.6]], [[0.6, 1]]])
    assert stems_sdr(images, audiosep.separate(images.sum(0), 44100, bases=bases())).min() > 10


def test_sources_without_bases_are_learnt_from_the_mixture():
    hum = 0.07 * np.sin(np.arange(HEARD.shape[1]) * 2.5)
    result = audiosep.separate(HEARD[0] + hum, RATE, bases=bases()[:1])
    assert list(result.stems) == ["low", "other"]
    assert sdr(HEARD[0], result.stems["low"]) > 4
    more = audiosep.separate(hum, RATE, bases=bases(), sources=4)
    assert list(more.stems) == ["low", "high", "other_1", "other_2"]


def test_bases_as_a_fixed_factor_of_a_fasst_source():
    source = {"excitation": {"W": {"start": "bases"}, "G": {"start": "random"}}}
    preset = {"method": "fasst", "source": {"low": source, "high": source}}
    assert (
        stems_sdr(HEARD, audiosep.separate(HEARD.sum(0), RATE, preset=preset, bases=bases())).min()
        > 6
    )


def test_only_sirmax_stems_do_not_add_up():
    x = HEARD.sum(0)
    result = audiosep.separate(x, RATE, bases=bases(), overrides={"filter.synthesis": "sirmax"})
    assert 5 < sdr(x, sum(result.stems.values())) < 40


@pytest.mark.parametrize(
    ("preset", "changes"),
    [
        (
            "supervised",
            "transform.per_erb=0 spectral.span=1 spectral.sharpening=0 spectral.active=3",
        ),
        ("supervised", "fit.beta=0 fit.iterations=5 filter.power=1 spectral.components=2"),
        ("cmf", "fit.sparsity=1 fit.seed_iterations=0 fit.iterations=2"),
        ("cmfwisa", "fit.sparsity=1 fit.consistency=0 fit.consistency_on=weights"),
        ("cplca", "fit.phases=fixed fit.phases=basis fit.plca_steps=50"),
    ],
)
def test_every_setting_changes_the_result(preset, changes, run, trained):
    results = set()
    for change in ["sources=3", *changes.split()]:
        assert (
            run("separate", "mix.wav", *FLAGS, "-p", preset, "-n", 3, "--set", change).exit_code
            == 0
        )
        results.add(Path("separated/mix/low.wav").read_bytes())
    assert len(results) == len(changes.split()) + 1


def test_quiet_frames_are_dropped_and_long_audio_takes_bounded_memory():
    time = np.arange(5 * RATE)
    blocks = [0.003 * np.sin(time), *(30 * [np.sin(time / 4) * np.hanning(len(time)) ** 0.1])]
    tracemalloc.start()
    found = train_on_blocks(((x[None], RATE) for x in blocks), "a", "plca", {"train.count": 100})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert set(found.spectra[:, 1].argmax(1)) == {51}
    assert peak < 20e6


def test_training_takes_folders_mixed_rates_and_a_name(run):
    Path("in/more").mkdir(parents=True)
    for path, rate in (("in/a.wav", 16000), ("in/more/b.FLAC", 44100)):
        soundfile.write(path, 0.5 * np.sin(2 * np.pi * 1000 * np.arange(rate) / rate), rate)
    assert run("train-bases", "in", "-o", "out/x.npz", "--name", "lead oboe").exit_code == 0
    found = audiosep.load_bases("out/x.npz")
    assert (found.name, found.rate, len(found.spectra) > 90) == ("lead oboe", 16000, True)
    assert np.mean(found.spectra[:, 1].argmax(1) == 80) > 0.95


def test_the_command_names_stems_after_the_bases(run, trained):
    [report] = json.loads(run("separate", "mix.wav", *FLAGS, "--json").stdout)["tracks"]
    assert (report["route"]["name"], report["files"]) == ("supervised", ["low.wav", "high.wav"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"name": "LOW"}, "two bases are named"),
        ({"name": "../escape"}, "high.npz: the name"),
        ({"window_ms": 32}, "cannot be combined"),
        ({"format": 2}, "high.npz: bases format 2 needs a newer"),
        ({"spectra": np.full((2, 1, 9), np.nan)}, "high.npz: this is damaged"),
        ({"name": np.array({}, object)}, "high.npz: this is damaged"),
        (None, "high.npz: this is damaged"),
    ],
)
def test_bad_bases_give_a_clear_error(change, message, run, trained):
    if change:
        np.savez("high.npz", **dict(np.load("high.npz")) | change)
    else:
        Path("high.npz").write_bytes(Path("high.npz").read_bytes()[:-99])
    result = run("separate", "mix.wav", *FLAGS)
    assert result.exit_code == 1
    assert message in result.stderr
    assert not list(Path().glob("separated/*"))


@pytest.mark.parametrize(
    "flags",
    [
        ("-p", "cmf"),
        ("-p", "exemplar"),
        ("--set", "train.count=9", *FLAGS),
        ("-p", "room", *FLAGS),
        ("-n", 1, *FLAGS),
        ("--exemplar", "low.wav", *FLAGS),
    ],
)
def test_a_missing_or_useless_guide_is_wrong_usage(flags, run, trained):
    assert run("separate", "mix.wav", *flags).exit_code == 2


def test_silent_training_audio_or_exemplar_is_refused(run, trained):
    soundfile.write("hush.wav", np.zeros(999), RATE)
    for command in (
        ("train-bases", "hush.wav", "-o", "a.npz"),
        ("separate", "mix.wav", "--exemplar", "hush.wav"),
    ):
        result = run(*command)
        assert (result.exit_code, "hush.wav" in result.stderr, "silent" in result.stderr) == (
            1,
            True,
            True,
        )
