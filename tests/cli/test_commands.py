"""Help and mistakes in the flags need little more than Click."""

import subprocess
import sys

import pytest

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
