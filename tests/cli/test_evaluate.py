"""The command-line contract of `evaluate`, and scores in `separate`."""

import csv
import json
import re
import shutil
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile
from signals import RATE, voices

VOCALS, DRUMS = voices(2, seconds=1)


def write(path, audio, rate=RATE):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, audio, rate)


def strict(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.fixture
def dataset(run):
    """Two tracks that score 20 dB, and their report in `base.json`."""
    for track in ("one", "two"):
        write(f"true/{track}/vocals.flac", VOCALS)
        write(f"true/{track}/drums.WAV", DRUMS)
        write(f"true/{track}/mixture.wav", VOCALS + DRUMS)
        write(f"est/{track}/vocals.wav", VOCALS + 0.1 * DRUMS)
        write(f"est/{track}/drums.wav", DRUMS + 0.1 * VOCALS)
    Path("base.json").write_text(run("evaluate", "true", "est", "--json").stdout)


@pytest.mark.parametrize(
    ("true", "estimate", "stems"),
    [
        ("true", "est", [2, 2]),
        ("true/one", "est/two", [2]),
        ("true/one", "est", [2]),
        ("true/one/vocals.flac", "est/one/vocals.wav", [1]),
    ],
)
def test_files_folders_and_folders_of_folders(true, estimate, stems, run, dataset):
    report = strict(run("evaluate", true, estimate, "--json").stdout)
    assert [len(track["stems"]) for track in report["tracks"]] == stems
    assert report["mean"]["sdr"] == pytest.approx(20, abs=0.05)
    assert "images" in report["variant"]


def test_the_mixture_is_taken_from_the_folder_or_the_flag(run, dataset):
    write("true/one/mixture.wav", VOCALS + 0.1 * DRUMS)

    def gain(*flags):
        report = strict(run("evaluate", "true/one", "est/one", "--json", *flags).stdout)
        return report["tracks"][0]["stems"][1]["sdr_improvement"]

    assert gain() == pytest.approx(0, abs=0.01)
    assert gain("--mixture", "true/two/mixture.wav") == pytest.approx(20, abs=0.1)


@pytest.mark.parametrize(
    ("audio", "rate", "values"),
    [
        (VOCALS, 8000, "8000 Hz.*16000 Hz"),
        (np.c_[VOCALS, VOCALS], RATE, "2 channel.* has 1"),
        (VOCALS[:8000], RATE, "8000 samples.* has 16000"),
    ],
)
def test_a_mismatch_names_both_files_and_values(audio, rate, values, run, dataset):
    write("est/two/vocals.wav", audio, rate)
    result = run("evaluate", "true", "est", "--json")
    assert result.exit_code == 1
    assert re.search("est/two/vocals.wav.*true/two/drums.WAV", result.stderr)
    assert re.search(values, result.stderr)
    assert [track["name"] for track in strict(result.stdout)["tracks"]] == ["one"]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (
            lambda: write("est/two/drums.wav", DRUMS + 0.2 * VOCALS),
            r"two, drums: SDR .*[46]\.\d\d dB",
        ),
        (lambda: Path("est/two/drums.wav").unlink(), "two, drums: the stem"),
        (lambda: shutil.rmtree("est/two"), "two: the track"),
    ],
    ids=["drop", "stem gone", "track gone"],
)
@pytest.mark.parametrize("gate", [("--baseline", "base.json"), ("--min-sdr", 18)])
def test_gates_exit_3_and_say_what_failed(gate, damage, message, run, dataset):
    assert run("evaluate", "true", "est", *gate).exit_code == 0
    damage()
    result = run("evaluate", "true", "est", *gate, "--junit", "out.xml")
    assert result.exit_code == 3
    assert re.search(message, result.stderr)
    [failure] = ElementTree.parse("out.xml").iter("failure")
    assert re.search(message, failure.get("message"))
    assert failure.text == failure.get("message")


def test_a_score_that_became_undefined_fails(run, dataset):
    write("true/one/drums.WAV", 0 * DRUMS)
    result = run("evaluate", "true", "est", "--baseline", "base.json")
    assert result.exit_code == 3
    assert "now undefined: the reference is silent" in result.stderr


def test_tolerance_and_watch(run, dataset):
    hiss = 0.002 * np.random.default_rng(0).standard_normal(RATE)
    write("est/one/vocals.wav", VOCALS + 0.1 * DRUMS + hiss)
    gate = "evaluate", "true", "est", "--baseline", "base.json"
    assert run(*gate).exit_code == 3
    assert run(*gate, "--tolerance", 1).exit_code == 0
    assert "SAR fell" in run(*gate, "--tolerance", 1, "--watch", "sar").stderr


@pytest.mark.parametrize(
    ("flags", "status"),
    [
        (["--baseline", "base.json", "--mode", "sources"], 2),
        (["--tolerance", "1"], 2),
        (["--min-sdr", "nan"], 2),
        (["--mixture", "true/one/mixture.wav"], 2),
        (["--baseline", "missing.json"], 1),
        (["--csv", "base.json/out.csv"], 1),
    ],
)
def test_wrong_flags(flags, status, run, dataset):
    assert run("evaluate", "true", "est", *flags).exit_code == status


@pytest.mark.parametrize(
    "text",
    ["", "[]", '{"format": 9}', '{"format": 1}', '{"format": 1, "mode": "images", "tracks": []}'],
)
def test_a_useless_baseline_never_passes(text, run, dataset):
    Path("base.json").write_text(text)
    result = run("evaluate", "true", "est", "--baseline", "base.json")
    assert result.exit_code == 1
    assert "base.json" in result.stderr


@pytest.mark.parametrize("figure", ["NaN", "Infinity", "-Infinity", "1e999"])
def test_a_baseline_that_is_not_finite_is_refused(figure, run, dataset):
    text = Path("base.json").read_text()
    Path("base.json").write_text(re.sub(r'"sdr": [\d.]+', f'"sdr": {figure}', text, count=1))
    result = run("evaluate", "true", "est", "--baseline", "base.json")
    assert (result.exit_code, "not a finite number" in result.stderr) == (1, True)


def test_one_reference_has_a_floor_only_with_its_mixture(run, dataset):
    pair = "evaluate", "true/one/vocals.flac", "est/one/vocals.wav"
    assert "no better" not in run(*pair).stdout
    alone, mixed = (
        strict(run(*pair, "--json", *flags).stdout)["mean"]
        for flags in ([], ["--mixture", "true/one/mixture.wav"])
    )
    assert (alone["floor"], alone["sdr_improvement"], alone["isnr"]) == (None, None, None)
    assert mixed["floor"] == pytest.approx(3, abs=0.2)


def test_a_baseline_saved_as_utf_16_opens(run, dataset):
    Path("base.json").write_text(Path("base.json").read_text(), encoding="utf-16")
    assert run("evaluate", "true", "est", "--baseline", "base.json").exit_code == 0


def test_names_stay_plain_text(run):
    name = "=SUM(1) [red]<b>&:smile:\x1b"
    for side in ("true", "est"):
        write(f"{side}/{name}.wav", VOCALS)
    shown = name.replace("\x1b", "\\x1b")
    assert shown in run("evaluate", "true", "est", "--csv", "a.csv", "--junit", "a.xml").stdout
    [row] = csv.DictReader(Path("a.csv").read_text().splitlines())
    assert (row["reference"], row["sdr"], row["sir"]) == (f"'{shown}", "120.0", "")
    assert ElementTree.parse("a.xml").find(".//testcase").get("name") == shown


def test_separate_scores_at_once_and_its_report_is_a_baseline(run, mix):
    assert "floor" in run("separate", mix, "--reference", "ref").stdout
    stems = strict(Path("separated/mix/report.json").read_text())["scores"]["stems"]
    later = run("evaluate", "ref", "separated", "--json", "--baseline", "separated/mix/report.json")
    assert later.exit_code == 0
    assert [stem["sdr"] for stem in stems] == [
        stem["sdr"] for stem in strict(later.stdout)["tracks"][0]["stems"]
    ]


def test_unfit_references_are_refused_before_separating(run, mix):
    write("ref/a.wav", VOCALS, 8000)
    assert run("separate", mix, "--reference", "ref").exit_code == 1
    assert not Path("separated").exists()


def test_the_page_is_offline_and_escapes_names(run, mix):
    run("separate", mix.rename("<i>.wav"), "--html", "--reference", "ref")
    page = Path("separated/<i>/report.html").read_text()
    assert (page.count("<audio"), page.count("<img"), page.count("<table")) == (4, 9, 1)
    assert "Model of source_3" in page
    assert "<i>" not in page
    for address in re.findall('src="(.*?)"', page):
        assert address.startswith("data:") or Path("separated/<i>", address).is_file()


def test_a_missing_plot_extra_is_named_before_starting(run, mix, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    result = run("separate", mix, "--html")
    assert result.exit_code == 2
    assert "plot extra" in result.stderr
    assert not Path("separated").exists()


def test_the_demo_separates_its_three_instruments(run):
    assert [run("demo", "-o", "here").exit_code for _ in range(2)] == [0, 0]
    stems = strict(Path("here/trio/report.json").read_text())["scores"]["stems"]
    assert [stem["sdr"] > stem["floor"] + 10 for stem in stems] == 3 * [True]


def test_gates_on_the_mean_forgive_one_stem_but_not_a_missing_one(run, dataset):
    write("est/two/drums.wav", DRUMS + 0.2 * VOCALS)  # 6 dB less, so 1.5 of the mean.
    scored = "evaluate", "true", "est"
    mean = *scored, "--baseline", "base.json", "--on", "mean", "--tolerance"
    assert [run(*scored, "--min-mean-sdr", least).exit_code for least in (18, 19)] == [0, 3]
    assert run(*mean, 2).exit_code == 0
    result = run(*mean, 1, "--watch", "si-sdr")
    assert result.exit_code == 3
    assert re.findall(r"mean: (\S+) fell by 1.5", result.stderr) == ["SDR", "SI-SDR"]
    Path("est/two/drums.wav").unlink()
    assert [run(*scored, "--min-mean-sdr", 18).exit_code, run(*mean, 2).exit_code] == [3, 3]


def test_a_new_track_does_not_hide_a_drop_in_the_mean(run, dataset):
    write("est/two/drums.wav", DRUMS + 0.2 * VOCALS)
    for side in ("true", "est"):
        write(f"{side}/three/vocals.wav", VOCALS)
    assert run("evaluate", "true", "est", "--baseline", "base.json", "--on", "mean").exit_code == 3


@pytest.mark.parametrize("samples", [4800, -12000])
def test_a_long_lag_is_named_at_a_high_rate(samples, run):
    [speech] = voices(1, seconds=2, rate=48000)
    write("true.wav", speech, 48000)
    write("late.wav", np.roll(speech, samples), 48000)
    assert f"{abs(samples)} samples" in run("evaluate", "true.wav", "late.wav").stderr
