"""Help and mistakes in the flags need little more than Click."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from audiosep.cli import options
from audiosep.cli.commands import SUMMARIES
from audiosep.cli.main import main
from audiosep.preset.schema.base import MAX_SOURCES


def test_what_is_known_of_a_subcommand_before_its_import_is_true():
    assert {name: one.help.splitlines()[0] for name, one in main.commands.items()} == SUMMARIES
    [sources] = [one for one in main.commands["separate"].params if one.name == "sources"]
    assert sources.type.max == MAX_SOURCES


@pytest.mark.parametrize("arguments", ["--help", "separate a.wav -n 0", "debleed --help"])
def test_they_import_neither_presets_nor_jobs(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "audiosep", *arguments.split()]
    done = subprocess.run(command, capture_output=True, text=True)
    assert "Usage: " in done.stdout + done.stderr
    assert "audiosep.preset" not in done.stderr
    assert "audiosep.jobs" not in done.stderr


def test_every_subcommand_warns_of_a_flag_that_is_given_twice(run, mix):
    assert all(isinstance(one, options.Command) for one in main.commands.values())
    done = run("evaluate", "ref", "ref", "--min-sdr", 900, "--min-sdr", 0)
    assert (done.exit_code, "--min-sdr takes one value" in done.stderr) == (0, True)


def test_a_file_in_place_of_a_subcommand_is_shown_the_way(run, mix):
    done = run(mix)
    assert (done.exit_code, "audiosep separate FILE" in done.stderr) == (2, True)


def test_a_preset_is_guessed_only_if_it_is_near(run, mix):
    assert "did you mean 'vocals'" in run("separate", mix, "-p", "vocal").stderr
    assert "did you mean" not in run("separate", mix, "-p", "karaoke").stderr


def test_times_may_be_written_as_on_a_clock(run, mix):
    assert run("separate", mix, "--start", "0:00.5", "--duration", "1:02:03").exit_code == 0
    heard = json.loads(Path("separated/mix/report.json").read_text())["input"]
    assert (heard["start"], heard["duration"]) == (0.5, 3723)
    assert run("separate", mix, "--start", "0:75").exit_code == 2
