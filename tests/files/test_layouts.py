"""Data sets in the layouts of the public ones, through `evaluate`, `separate` and `train-bases`."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
from signals import QUICK, RATE, voices

from audiosep.errors import InputError
from audiosep.files.layouts import find_set, find_tracks

A, B, C, D = voices(4, seconds=1)
PAIRS = {"u1": (A, B), "u2": (C, D)}


def write(path, audio):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(f"{path}.wav", audio, RATE, "FLOAT")


def touch(names):
    for name in names.split():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(f"{name}.wav").touch()


def scored(run, *arguments):
    return json.loads(run("evaluate", *arguments, "--json").stdout)


def librimix():
    for name, (first, second) in PAIRS.items():
        noise = 0.05 * np.random.default_rng(0).standard_normal(RATE)
        files = {"s1": first, "s2": second, "noise": noise, "mix_clean": first + second}
        for folder, audio in (files | {"mix_both": first + second + noise}).items():
            write(f"set/{folder}/{name}", audio)


@pytest.mark.parametrize(
    ("files", "layout", "stems"),
    [
        ("a/mixture a/vocals a/drums b/mixture b/vocals b/drums", "songs", "drums vocals"),
        ("a/mix a/s1 a/s2 b/mix b/s1 b/s2", "songs", "s1 s2"),
        ("a/mixture a/exemplar a/ref/target a/ref/rest", "songs", "rest target"),
        ("mix/vocals mix/drums live/vocals live/drums", "songs", "drums vocals"),
        ("mix/a mix/b", "songs", "a b"),
        ("mix/u mix/v s1/u s1/v s2/u s2/v", "sources", "s1 s2"),
        ("Mix/u ann/u bob/u", "sources", "ann bob"),
        ("s1/u s2/u", "sources", "s1 s2"),
        ("clean_test/u noisy_test/u enhanced/u", "sources", "clean_test"),
        ("mix_single/u s1/u s2/u noise/u", "sources", "noise s1"),
        ("mix_clean_reverb/u s1_reverb/u s1_anechoic/u noise/u", "sources", "s1_reverb"),
    ],
)
def test_the_layout_follows_from_the_names(files, layout, stems, run):
    touch(files)
    found = find_set(Path())
    assert (found.layout, sorted(found.tracks[0].stems)) == (layout, stems.split())


def test_folders_and_files_that_are_both_named_like_sources_are_refused(run):
    touch("mix/vocals s1/vocals s2/vocals")
    with pytest.raises(InputError, match="both its folders and their files"):
        find_tracks(Path())


@pytest.mark.parametrize(
    ("folder", "names", "samples", "flags"),
    [
        ("clean", ("hello", "goodbye"), RATE, []),
        ("true", ("p1_001", "p1_002"), RATE, []),
        ("true", ("hello", "goodbye"), RATE // 2, []),
        ("true", ("hello", "goodbye"), RATE, ["--layout", "flat"]),
    ],
)
def test_namesakes_are_scored_alone_with_no_made_up_mixture(folder, names, samples, flags, run):
    for name, (speech, noise) in zip(names, [(A, B), (C[:samples], D[:samples])], strict=True):
        write(f"{folder}/{name}", speech)
        write(f"est/{name}", speech + 0.1 * noise * speech.std() / noise.std())
    report = scored(run, folder, "est", *flags)
    assert (len(report["tracks"]), report["mean"]["sdr_improvement"]) == (2, None)
    assert report["mean"]["sdr"] == pytest.approx(20, abs=0.05)
    assert "a file for each recording (2)" in run("evaluate", folder, "est", *flags).stdout


@pytest.mark.parametrize(
    ("names", "flags"),
    [(("ann", "bob"), []), (("s1", "s2"), []), (("p225", "p226"), ["--layout", "stems"])],
)
def test_stems_of_equal_names_stay_one_recording(names, flags, run):
    for name, (own, other) in zip(names, [(A, B), (B, A)], strict=True):
        write(f"true/{name}", own)
        write(f"est/{name}", own + 0.1 * other)
    assert scored(run, "true", "est", *flags)["mean"]["sdr_improvement"] == pytest.approx(20, abs=1)


def test_a_flat_set_with_its_mixtures_and_a_file_without_a_partner(run):
    for name, (speech, noise) in PAIRS.items():
        write(f"clean/{name}", speech)
        write(f"noisy/{name}", speech + noise)
        write(f"est/{name}", speech + 0.1 * noise)
    write("clean/u3", A)
    write("est/u4", A)
    report = scored(run, "clean", "est", "--mixture", "noisy")
    assert report["mean"]["sdr_improvement"] == pytest.approx(20, abs=0.01)
    assert report["unmatched_reference_tracks"] + report["unmatched_estimate_tracks"] == [
        "u3",
        "u4",
    ]

    write("noisy/u5", B)
    result = run("separate", "noisy", "--reference", "clean", *QUICK)
    assert (result.exit_code, "clean has no file 'u5'" in result.stderr) == (1, True)
    at_once = json.loads(Path("separated/u2/report.json").read_text())["scores"]["stems"]
    later = scored(run, "clean", "separated")["tracks"][1]["stems"]
    assert [one["sdr"] for one in later] == [one["sdr"] for one in at_once] != []


def test_each_folder_of_mixtures_has_its_own_sources(run):
    librimix()
    assert (
        run("separate", "set/mix_clean", "--reference", "set", *QUICK, "--seed", 3).exit_code == 0
    )
    report = scored(run, "set", "separated", "--csv", "rows.csv")
    assert [[s["reference"] for s in one["stems"]] for one in report["tracks"]] == 2 * [
        ["s1", "s2"]
    ]
    assert report["mean"]["floor"] == pytest.approx(3, abs=0.3)
    assert not report["tracks"][0]["unmatched_references"]
    rows = csv.DictReader(Path("rows.csv").read_text().splitlines())
    assert {(row["preset"], row["seed"]) for row in rows} == {("nmf", "3")}

    result = run("separate", "set", "--reference", "set", *QUICK, "-o", "all")
    assert (result.exit_code, result.stderr.count("mix_both, mix_clean")) == (1, 1)


def test_estimates_in_a_folder_for_each_source_and_a_true_stem_that_is_missing(run):
    librimix()
    for name, (first, second) in PAIRS.items():
        write(f"est/s1/{name}", second + 0.1 * first)
        write(f"est/s2/{name}", first + 0.1 * second)
    assert "give --mixture set/mix_" in run("evaluate", "set", "est").stderr
    Path("set/s2/u2.wav").unlink()
    report = scored(run, "set", "est", "--mixture", "set/mix_clean")
    assert report["mean"]["sdr"] == pytest.approx(20, abs=0.05)
    assert "u2.wav has no partner in set/s2" in report["failures"][0]["error"]


@pytest.mark.parametrize("songs", [["u1"], ["u1", "u2"]])
def test_only_the_mixtures_of_songs_are_separated(songs, run):
    for name in songs:
        for stem, audio in zip(("ann", "bob", "mixture"), (A, B, A + B), strict=True):
            write(f"set/{name}/{stem}", audio)
    assert run("separate", "set", "--reference", "set", *QUICK).exit_code == 0
    assert len(list(Path("separated").iterdir())) == len(songs)
    assert [one["name"] for one in scored(run, "set", "separated")["tracks"]] == songs


def test_bases_come_from_the_one_source_of_a_set_and_follow_the_seed(run):
    librimix()

    def trained(*arguments):
        result = run("train-bases", *arguments, "-o", "s2.npz", "--set", "train.count=9")
        assert result.exit_code == 0
        return np.load("s2.npz")["spectra"]

    assert np.array_equal(trained("set"), trained("set/s2"))
    assert not np.array_equal(trained("set"), trained("set", "--seed", 1))
    assert "--name one of noise, s1, s2" in run("train-bases", "set", "-o", "ann.npz").stderr


def test_a_folder_of_results_is_not_warned_about_its_own_report(run, mix):
    run("separate", mix, *QUICK, "--save-model")
    assert "Passed over" not in run("separate", "separated/mix", *QUICK, "-o", "again").stderr
    Path("separated/mix/notes.txt").touch()
    assert "over 1 file" in run("separate", "separated/mix", *QUICK, "-o", "again").stderr


def test_separate_says_which_layout_it_found(run):
    for folder, audio in {"s1": A, "s2": B, "mix": A + B}.items():
        write(f"set/{folder}/u1", audio)
        write(f"set/{folder}/u2", audio)
    told = run("separate", "set", "--reference", "set", *QUICK).stdout
    assert "a folder for each source (s1, s2, mix)" in told
    assert "2 separated" in told
    assert "with --reference set, only" in run("separate", "set", *QUICK, "-o", "all").stdout
