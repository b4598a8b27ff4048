"""The command-line contract of `separate`."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from unittest.mock import Mock

import click
import pytest
import soundfile
from click.testing import CliRunner
from numpy.testing import assert_allclose

from audiosep.cli import terminal
from audiosep.cli.main import main
from audiosep.files import encode

FOLDER = Path("separated/mix")


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_stems_report_and_summary(run, mix):
    result = run("separate", mix)
    assert (result.exit_code, result.stderr) == (0, "")
    assert "panned" in result.stdout
    assert str(FOLDER / "source_3.wav") in result.stdout
    assert sorted(contents(FOLDER)) == ["report.json", *(f"source_{j}.wav" for j in (1, 2, 3))]
    info = soundfile.info(FOLDER / "source_1.wav")
    assert (info.subtype, info.samplerate) == ("FLOAT", 16000)
    total = sum(soundfile.read(path)[0] for path in FOLDER.glob("*.wav"))
    assert_allclose(total, soundfile.read(mix)[0], atol=1e-6)
    report = json.loads((FOLDER / "report.json").read_text())
    assert (report["format"], report["seed"], report["route"]["name"]) == (1, 0, "panned")
    assert len(report["fits"][0]["cost"]) == report["preset"]["fit"]["iterations"]


def test_json_is_alone_on_stdout_and_flags_reach_the_run(run, mix):
    flags = "-n", 2, "--set", "fit.iterations=3", "--seed", 7, "-o", "out"
    [report] = json.loads(run("separate", mix, "--json", *flags).stdout)["tracks"]
    assert report == json.loads(Path("out/mix/report.json").read_text())
    assert (len(report["stems"]), len(report["fits"][0]["cost"]), report["seed"]) == (2, 3, 7)
    assert run("separate", mix, "-q").output == ""


@pytest.mark.parametrize("preset", ["panned", "room", "nmf", "fasst-band"])
def test_same_bytes_whatever_the_thread_count(preset, mix, tmp_path):
    for threads in "13":
        command = [sys.executable, "-m", "audiosep", "separate", mix, "-p", preset, "-o", threads]
        env = os.environ | {"NUMBA_NUM_THREADS": threads, "OPENBLAS_NUM_THREADS": threads}
        subprocess.run(command, cwd=tmp_path, env=env, check=True)
    one, three = (min((tmp_path / threads / "mix").glob("*.wav")).read_bytes() for threads in "13")
    assert one == three
    assert b"PEAK" not in one[:100]


@pytest.mark.parametrize(
    ("data", "cause"), [(None, "no such file"), (b"", "empty"), (b"\1noise" * 9, "cannot decode")]
)
def test_a_bad_file_gives_one_sentence_and_the_rest_go_on(data, cause, run, mix):
    if data is not None:
        Path("bad.wav").write_bytes(data)
    result = run("separate", "bad.wav", mix, "-q")
    [line] = result.stderr.splitlines()
    assert result.exit_code == 1
    assert "bad.wav" in line
    assert cause in line
    assert [path.name for path in Path("separated").iterdir()] == ["mix"]


@pytest.mark.parametrize(
    "flags",
    [
        ("-p", "rom"),
        ("--set", "x"),
        ("--set", "fit.iteration=3"),
        ("--set", "fit.beta=1"),
        ("-n", 0),
    ],
)
def test_wrong_usage_exits_2_and_writes_nothing(flags, run, mix):
    assert run("separate", mix, *flags).exit_code == 2
    assert not list(Path("separated").glob("*"))


def test_a_rerun_drops_stale_stems_and_keeps_other_files(run, mix):
    run("separate", mix)
    (FOLDER / "notes.txt").write_text("mine")
    run("separate", mix, "-n", 2)
    assert sorted(contents(FOLDER)) == ["notes.txt", "report.json", "source_1.wav", "source_2.wav"]


def test_another_inputs_results_are_replaced_only_with_force(run, mix):
    run("separate", mix)
    before, other = contents(FOLDER), shutil.copy("ref/a.wav", "ref/mix.wav")
    assert "--force" in run("separate", other).stderr
    assert contents(FOLDER) == before
    assert run("separate", other, "--force").exit_code == 0


def test_the_input_is_never_overwritten(run, mix):
    Path("source_1").mkdir()
    inside = shutil.copy(mix, "source_1/source_1.wav")
    assert run("separate", inside, "-o", ".", "--force").exit_code == 1
    assert contents("source_1") == {"source_1.wav": mix.read_bytes()}


@pytest.mark.parametrize(
    ("fault", "status"), [(KeyboardInterrupt(), 130), (OSError(28, "No space left"), 1)]
)
def test_an_earlier_result_survives_a_failed_rerun(fault, status, run, mix, monkeypatch):
    run("separate", mix)
    before = contents(FOLDER)

    monkeypatch.setattr(encode, "write_audio", Mock(side_effect=[None, fault]))
    assert run("separate", mix, "-n", 2).exit_code == status
    assert contents(FOLDER) == before


def test_an_unwritable_output_is_refused(run, mix):
    result = run("separate", mix, "-o", mix)
    assert result.exit_code == 1
    assert "cannot write" in result.stderr


@pytest.mark.parametrize("arguments", [["--help"], ["--version"], ["presets", "room"]])
def test_light_commands_import_no_numerics(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "audiosep", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "numpy" not in log
    assert "numba" not in log


@pytest.mark.parametrize("name", ["", *main.commands])
def test_help_is_short_or_in_sections_and_has_an_example(name, run):
    lines = (text := run(*name.split(), "--help").stdout).splitlines()
    assert len(lines) <= 60
    assert len(lines) <= 40 or max(part.count("\n") for part in text.split("\n\n")) <= 12
    assert not [line for line in lines[1:] if line.endswith("...")]
    assert max(map(len, lines)) <= 80
    assert any(line.strip().startswith(f"audiosep {name}") for line in lines)


@pytest.mark.parametrize("words", ["separate mix.wav -p fasst-b", "presets fasst-b"])
def test_the_shell_completes_preset_names(words):
    env = {"_AUDIOSEP_COMPLETE": "bash_complete", "COMP_WORDS": f"audiosep {words}"}
    env["COMP_CWORD"] = str(len(words.split()))
    result = CliRunner().invoke(main, env=env, prog_name="audiosep")
    assert result.stdout.split() == ["plain,fasst-band", "plain,fasst-blind"]


def test_a_terminal_breaks_a_message_between_words(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "24")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    terminal.error("a/long-path/to/one/file.wav: it is empty; check it.")
    assert click.unstyle(capsys.readouterr().err).splitlines() == [
        "error:",
        "  a/long-path/to/one/file.wav:",
        "  it is empty; check it.",
    ]


@pytest.mark.parametrize("stream", [1, 2])
def test_a_closed_stream_changes_neither_the_stems_nor_the_status(stream, run, mix):
    flags = "-p", "timbre", "-n", 3, "--set", "fit.iterations=1", "--reference", "ref"  # It warns.
    run("separate", mix, *flags, "-o", "open")
    command = [sys.executable, "-m", "audiosep", "separate", mix, *map(str, flags)]
    assert subprocess.run(command, preexec_fn=lambda: os.close(stream)).returncode == 0
    assert contents(FOLDER)["source_1.wav"] == contents("open/mix")["source_1.wav"]


@pytest.mark.parametrize("stream", [1, 2])
def test_a_closed_stream_is_open_again_in_a_worker(stream):
    worker = [sys.executable, "-c", "import sys; assert sys.stdout and sys.stderr"]
    script = (
        "import subprocess; from audiosep.cli.main import main; "
        f"main(['presets'], standalone_mode=False); subprocess.run({worker}, check=True)"
    )
    command, closing = [sys.executable, "-c", script], lambda: os.close(stream)
    assert subprocess.run(command, stdin=subprocess.DEVNULL, preexec_fn=closing).returncode == 0


def test_names_reach_the_progress_bar_as_plain_text(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with terminal.progress("scoring") as draw:
        time.sleep(0.15)  # The bar is not redrawn sooner.
        draw(0.5, "a\x1b]0;title\a")
    assert "a\\x1b]0;title" in capsys.readouterr().err


def test_the_bar_shows_the_time_left_once_a_run_is_long(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(terminal, "time", Mock(monotonic=Mock(side_effect=[100, 101, 130])))
    shown = []
    with terminal.progress("long") as draw:
        for fraction in (0.1, 0.11, 0.2):
            time.sleep(0.15)
            draw(fraction, "block")
            shown.append(capsys.readouterr().err)
    assert "left" not in shown[0] + shown[1]
    assert "04:00 left, block" in shown[2]


def test_quiet_on_the_other_subcommands(run):
    assert "room" in run("presets", "-q").stdout.splitlines()
    assert not run("presets", "room", "-q").stdout.startswith("#")
    assert run("demo", "-q").output == ""
    assert Path("audiosep-demo/trio/report.json").exists()
