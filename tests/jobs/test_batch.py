"""Many inputs, workers, clusters, and runs that are cut off."""

import json
import multiprocessing
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle
from pathlib import Path

import pytest
import soundfile
from distributed import Client, LocalCluster
from signals import RATE, panned

from audiosep.files.inputs import folder_names
from audiosep.jobs import batch
from audiosep.jobs.task import Failure, Options
from audiosep.jobs.workers import in_workers
from audiosep.preset import catalogue

QUICK = "-p", "nmf", "--set", "fit.iterations=5"
ENDLESS = "-p", "nmf", "--set", "fit.iterations=100000", "--set", "fit.tolerance=0"
COMMAND = sys.executable, "-m", "audiosep", "separate"


@pytest.fixture
def songs(run):
    for k, name in enumerate("abc"):
        Path("songs", name).mkdir(parents=True)
        soundfile.write(f"songs/{name}/mixture.wav", panned(seconds=1, seed=k).sum(0), RATE)


def audio_in(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in Path(folder).rglob("*.wav")}


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


@pytest.mark.parametrize(
    ("paths", "names"),
    [
        ("/d/a.wav /d/b.wav", "a b"),
        ("/d/x/mix.wav /d/y/MIX.wav /d/y/c.wav", "x y c"),
        ("/d/train/x/mix.wav /d/test/x/mix.wav", "train_x test_x"),
        ("/d/a.wav /d/a.flac", "a_wav a_flac"),
        ("/d/a.wav /d/a.WAV", "a_wav_1 a_WAV_2"),
    ],
)
def test_equal_names_are_told_apart(paths, names):
    assert folder_names([Path(path) for path in paths.split()]) == names.split()


def test_a_folder_in_workers_with_a_bad_file_and_then_resumed(run, songs):
    run("separate", "songs", *QUICK, "-o", "serial")
    Path("songs/bad.wav").write_text("not audio")
    result = run("separate", "songs", *QUICK, "-j", 2, "-o", "songs/out")
    assert result.exit_code == 1
    assert "3 separated, 0 skipped, 1 failed.\n  failed: songs/bad.wav" in result.stdout
    assert audio_in("songs/out") == audio_in("serial")
    Path("songs/out/b/source_1.wav").unlink()
    again = run("separate", "songs", *QUICK, "-o", "songs/out", "--skip-existing")
    assert "1 separated, 2 skipped, 1 failed." in again.stdout


def test_a_dead_worker_fails_its_own_file_only(run, songs):
    tasks = batch.plan(sorted(Path("songs").rglob("*.wav")), Path("out"), Options("nmf"))
    tasks[0] = tasks[0]._replace(options=Options("nmf", {"fit.iterations": 100_000}))
    before = set(multiprocessing.active_children())
    with ThreadPoolExecutor() as pool:
        outcomes = pool.submit(
            lambda: [outcome for _, outcome in in_workers(batch.attempt, tasks, 1)]
        )
        wait_for(lambda: list(Path("out").glob(".*")))
        [worker] = set(multiprocessing.active_children()) - before
        worker.kill()
    assert [isinstance(one, Failure) for one in outcomes.result()] == [True, False, False]
    assert sorted(path.name for path in Path("out").iterdir()) == ["b", "c"]


@pytest.mark.filterwarnings("ignore")
def test_a_cluster_that_loses_a_worker_gives_the_local_stems(run, songs):
    slow = "-p", "nmf", "--set", "fit.iterations=1500", "--set", "fit.tolerance=0"
    run("separate", "songs", *slow, "-o", "local")
    settings = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        Client(cluster) as client,
    ):
        processes = client.run(os.getpid)
        command = [*COMMAND, "songs", *slow, "-o", "far", "--scheduler", cluster.scheduler_address]
        with subprocess.Popen([*command, "--json"], stdout=subprocess.PIPE) as job:
            wait_for(lambda: list(Path("far").glob(".*")))
            victim = wait_for(lambda: [w for w, keys in client.processing().items() if keys])[0]
            os.kill(processes[victim], signal.SIGKILL)
            assert json.loads(job.communicate(timeout=200)[0])["failures"] == []
    assert audio_in("far") == audio_in("local")


@pytest.mark.parametrize(("sent", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_an_earlier_result_survives_a_signal(sent, status, run, mix):
    run("separate", mix, *QUICK)
    before = audio_in("separated")
    restore = lambda: signal.signal(signal.SIGINT, signal.default_int_handler)  # noqa: E731
    with subprocess.Popen([*COMMAND, mix, *ENDLESS], preexec_fn=restore) as job:
        wait_for(lambda: list(Path("separated").glob(".*")))
        time.sleep(1)
        job.send_signal(sent)
        assert job.wait(60) == status
    assert audio_in("separated") == before
    run("separate", mix, *QUICK)
    assert [path.name for path in Path("separated").iterdir()] == ["mix"]


def test_a_disk_that_fills_leaves_no_folder(run, mix):
    def small():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    done = subprocess.run([*COMMAND, mix, *QUICK], preexec_fn=small, capture_output=True, text=True)
    assert done.returncode == 1
    assert "too large" in done.stderr
    assert not list(Path("separated").iterdir())


def test_copies_that_start_together_on_a_cold_cache_and_one_with_none(run, mix, tmp_path):
    package = Path(batch.__file__).parents[1]
    shutil.copytree(package, "site/audiosep", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(catalogue.FOLDER, "site/presets")
    for folder in list(Path("site/audiosep").glob("**/")):  # Unwritable even for root.
        (folder / "__pycache__").touch()
    homeless = {
        "PYTHONPATH": "site",
        "HOME": str(mix),
        "XDG_CACHE_HOME": str(mix),
        "NUMBA_CACHE_DIR": "",
    }
    cold = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    jobs = [
        subprocess.Popen([*COMMAND, mix, *QUICK, "-o", str(k)], env=os.environ | env)
        for k, env in enumerate([cold, cold, homeless])
    ]
    assert [job.wait() for job in jobs] == [0, 0, 0]
    assert audio_in("0") == audio_in("1") == audio_in("2")


def test_a_batch_ends_by_listing_its_doubtful_files(run, songs, monkeypatch):
    from audiosep.starts import grouped_nmf as nmf

    separate, doubts = nmf.separate, cycle([(), ("It may be poor.",), ()])
    monkeypatch.setattr(nmf, "separate", lambda r, p: separate(r.doubting(*next(doubts)), p))
    result = run("separate", "songs", *QUICK)
    assert result.exit_code == 0
    assert result.stdout.endswith("0 failed.\n  doubtful: songs/b/mixture.wav\n")
    summary = json.loads(run("separate", "songs", *QUICK, "--json").stdout)
    assert summary["doubtful"] == ["songs/b/mixture.wav"]
    assert [track["doubts"] for track in summary["tracks"]] == [[], ["It may be poor."], []]
