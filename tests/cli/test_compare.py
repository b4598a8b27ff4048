"""`compare` gives what `separate` and `evaluate` would, with intervals that hold."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
import soundfile
from signals import QUICK, RATE, voices

from audiosep.files.layouts import Track
from audiosep.jobs import separate
from audiosep.jobs.compare import summarise
from audiosep.jobs.task import Options, Task
from audiosep.jobs.trials import Trial
from audiosep.jobs.variants import Variant, parse_sweep

SWEEP = "compare", "set", "-p", "nmf", "--sweep", "fit.iterations=2,6"


def write(path, audio):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, audio, RATE, "FLOAT")


@pytest.fixture
def data(run):
    for k in range(3):
        first, second = voices(2, seconds=0.6, seed=k)
        for folder, audio in {"s1": first, "s2": second, "mix": first + second}.items():
            write(f"set/{folder}/u{k}.wav", audio)


def compared(run, *arguments):
    return json.loads(run(*arguments, "--json").stdout)


def test_its_figures_are_those_of_separate_and_evaluate(run, data):
    files = "--csv", "a.csv", "--plot", "a.svg"
    first, second = compared(run, *SWEEP, "--seeds", 2, *files)["variants"]

    def by_hand(iterations, seed):
        run(
            "separate", "set/mix", "-p", "nmf", f"--set=fit.iterations={iterations}", "--seed", seed
        )
        return compared(run, "evaluate", "set", "separated")["mean"]["sdr"]

    few, more = (np.mean([by_hand(iterations, seed) for seed in (0, 1)]) for iterations in (2, 6))
    assert (first["sdr"], second["sdr"]) == pytest.approx((few, more), abs=2e-4)
    assert second["difference"] == pytest.approx(more - few, abs=3e-4)
    assert (second["preset"], second["settings"]) == ("nmf", {"fit.iterations": 6})
    row = [*csv.DictReader(Path("a.csv").read_text().splitlines())][1]
    assert [float(row[key]) for key in ("low", "high")] == second["interval"]
    assert row["fit.iterations"] == "6"
    assert "nmf fit.iterations=6" in Path("a.svg").read_text()
    table = run(*SWEEP, "--seeds", 2).stdout
    assert f"{second['difference']:+.2f}" in table
    assert "a folder for each source (s1, s2, mix) of 3 recordings" in table


@pytest.mark.parametrize(("recordings", "stems"), [(5, [2]), (20, [2, 3, 4])])
def test_intervals_cover_the_truth_95_times_in_100(recordings, stems):
    """Recordings differ by more than seeds do, so counting seeds or stems would cover far less."""
    rng, variants, hits = np.random.default_rng(0), [Variant("a", {}), Variant("b", {})], []
    for _ in range(1000):
        ran = []
        for name in range(recordings):
            level, gain, count = rng.normal(8, 3), rng.normal(0.5, 1), rng.choice(stems)
            for k, seed in np.ndindex(2, 2):
                scores = rng.normal(level + k * gain, 0.5, count).tolist()
                scored = {"stems": [{"sdr": one, "floor": 0} for one in scores]}
                task = Task(Path(), Path(), Options(seed=seed))
                trial = Trial(k, Track(str(name), {}), task, "images")
                ran.append((trial, scored | {"unmatched_references": []}))
        row = summarise(variants, ran)["variants"][1]
        spans = (row["interval"], 8.5), (row["difference_interval"], 0.5)
        hits.append([low < truth < high for (low, high), truth in spans])
    assert np.mean(hits, axis=0) == pytest.approx([0.95, 0.95], abs=0.03)


def test_it_resumes_and_runs_again_only_what_changed(run, data):
    first = compared(run, *SWEEP)
    again = compared(run, *SWEEP)
    assert (first["resumed"], again["resumed"], again["variants"]) == (0, 6, first["variants"])
    assert compared(run, *SWEEP, "--seeds", 2)["resumed"] == 6
    write("set/s1/u0.wav", voices(1, seconds=0.6, seed=9)[0])
    assert compared(run, *SWEEP)["resumed"] == 4
    assert compared(run, *SWEEP, "--force")["resumed"] == 0
    for iterations in (3, 4):
        Path("own.toml").write_text(f"extends = 'nmf'\nfit.iterations = {iterations}")
        assert compared(run, "compare", "set", "-p", "own.toml")["resumed"] == 0


def test_a_variant_that_fails_on_a_file_has_no_mean(run, data, monkeypatch):
    def failing(task, real=separate.separate_file):
        if task.path.stem == "u1" and task.options.overrides["fit.iterations"] == 6:
            raise MemoryError
        return real(task)

    monkeypatch.setattr(separate, "separate_file", failing)
    result = run(*SWEEP, "--plot", "a.png")
    assert (result.exit_code, "failed on 1 of 3 recordings" in result.stdout) == (1, True)
    first, second = compared(run, *SWEEP)["variants"]
    assert (len(first["recordings"]), second["sdr"], second["difference"]) == (3, None, None)
    assert (second["failures"][0]["recording"], second["partial"]["recordings"]) == ("u1", 2)


def test_a_damaged_or_incomplete_recording_is_left_out_of_all_and_named(run, data):
    Path("set/mix/u0.wav").write_text("no sound")
    Path("set/s2/u1.wav").unlink()
    result = run(*SWEEP, "--json")
    report = json.loads(result.stdout)
    assert (result.exit_code, report["recordings"], report["left_out"]) == (1, ["u2"], ["u0"])
    assert report["incomplete"][0]["recording"] == "u1"
    assert [(one["sdr"] is None, one["interval"]) for one in report["variants"]] == 2 * [
        (False, None)
    ]


def test_too_few_stems_are_said_and_the_true_count_mends_it(run, data):
    for k in range(3):
        write(f"set/s3/u{k}.wav", voices(3, seconds=0.6)[2])
    assert "left 3 true stems without a score" in run("compare", "set", *QUICK).stderr
    [row] = compared(run, "compare", "set", *QUICK, "--true-count")["variants"]
    assert row["unscored_stems"] == 0


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("-p nmf nmg", "nmg"),
        ("-p nmf --sweep fit.iteration=1,2", "the nearest is 'fit.iterations'"),
        ("-p nmf --sweep fit.iterations=1,-2", "not -2"),
        ("-p auto --sweep fit.iterations=1,many", 'takes "many"'),
        ("-p nmf -p vocals --sweep fit.beta=1,2", "not a key of vocals"),
        ("-p nmf --sweep fit.beta=1,", "write KEY=A,B"),
        ("-p nmf --sweep fit.beta=1,1.0", "twice"),
        ("-p nmf --sweep fit.beta=1,2 --set fit.beta=0", "twice"),
        ("-p supervised --sweep train.count=1,2", "for train-bases"),
        ("-p nmf -n 2 --true-count", "leave out"),
        ("-p nmf --plot a.txt", ".png"),
    ],
)
def test_all_is_checked_before_anything_runs(flags, words, run, data):
    result = run("compare", "set", *flags.split())
    assert (result.exit_code, words in result.stderr, Path("compared").exists()) == (2, True, False)


def test_lists_and_quotes_in_a_sweep():
    assert parse_sweep("k = [32, 64], 16,'a,b', soft") == ("k", [[32, 64], 16, "a,b", "soft"])


@pytest.mark.filterwarnings("ignore")
def test_workers_and_a_cluster_give_the_same(run, data):
    from distributed import LocalCluster

    here = compared(run, *SWEEP)["variants"]
    assert compared(run, *SWEEP, "--force", "-j", 2)["variants"] == here
    place = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None, "protocol": "tcp"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **place) as local:
        there = compared(run, *SWEEP, "--force", "--scheduler", local.scheduler_address)
    assert there["variants"] == here


def test_the_manuals_job_passes_and_then_catches_a_drop_in_the_mean(run):
    for k in range(2):
        time = np.arange(RATE) / RATE
        low, high = np.sin(1400 * time) * (time < 0.6), np.sin((9000 + k) * time) * (time > 0.4)
        for name, audio in {"low": low, "high": high, "mixture": low + high}.items():
            write(f"set/u{k}/{name}.wav", 0.3 * audio)
    page = (Path(__file__).parents[2] / "docs/comparing.md").read_text().replace("\\\n", "")
    lines = "".join(re.findall("```sh\n(.*?)```", page, re.DOTALL)).splitlines()
    first, record, again, gate = (line.split()[1:] for line in lines)
    assert run(*first).exit_code == 0
    Path(record[-1]).write_text(run(*record[:-2]).stdout)
    assert [run(*again).exit_code, run(*gate).exit_code] == [0, 0]
    run(*again, "--set", "fit.iterations=1", "--set", "start.method=random")
    assert run(*gate).exit_code == 3
    assert "mean: SDR fell" in Path("scores.xml").read_text()
