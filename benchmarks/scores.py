"""Call the scoreboard. It and its corpus are not part of the project, but lie in ../shared."""

import os
import subprocess
import sys
from functools import cache
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
CORPUS = ROOT.parent / "shared" / "corpus"


class Score(NamedTuple):
    """Means over a suite, in dB."""

    sdr: float
    floor: float


@cache
def score(suite, *arguments):
    """From the `audiosep` of this environment."""
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    command = [sys.executable, CORPUS.parent / "scoreboard", suite, *arguments]
    done = subprocess.run(command, env=os.environ | path, capture_output=True, text=True)
    for line in done.stdout.splitlines():
        if line.startswith(f"{suite} "):
            _, sdr, _, floor, _ = line.split()
            return Score(float(sdr), float(floor))
    sys.exit(done.stdout + done.stderr)


def score_preset(suite, preset, settings=""):
    """The SDR of `preset`, changed by the space-separated `settings`."""
    return score(suite, "--", "-p", preset, *(f"--set={one}" for one in settings.split())).sdr
