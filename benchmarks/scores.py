"""Call the boards and the lottery. They and their audio lie outside the project, in ../shared."""

import os
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

from training.data import SETS

ROOT = Path(__file__).resolve().parents[1]
CORPUS = ROOT.parent / "shared" / "corpus"


class Score(NamedTuple):
    """Means over a suite, in dB."""

    sdr: float
    floor: float


@cache
def score(suite, *arguments):
    """From the `audiosep` of this environment."""
    done = board("scoreboard", suite, *arguments)
    for line in done.stdout.splitlines():
        if line.startswith(f"{suite} "):
            _, sdr, _, floor, _ = line.split()
            return Score(float(sdr), float(floor))
    sys.exit(done.stdout + done.stderr)


def score_preset(suite, preset, settings=""):
    """The SDR of `preset`, changed by the space-separated `settings`."""
    return score(suite, "--", "-p", preset, *(f"--set={one}" for one in settings.split())).sdr


@cache
def field_score(suite):
    """The same from the fieldboard, with the cases that were harmed and the number of all."""
    done = board("fieldboard", suite, "-v")
    lines = [line.split() for line in done.stdout.splitlines()]
    for words in lines:
        if words[0] == suite:
            cases = sum(one[-1] == "stems" for one in lines)
            return Score(float(words[1]), float(words[3])), int(words[5]), cases
    sys.exit(done.stdout + done.stderr)


def board(name, *arguments):
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    command = [sys.executable, CORPUS.parent / name, *arguments]
    return subprocess.run(command, env=os.environ | path, capture_output=True, text=True)


def _left_out(folder):
    singers = next(one.test for one in SETS if one.name == "mir-1k")
    for pattern in ("clips/*", "bands/*", *(f"karaoke/{singer}_*" for singer in singers)):
        for song in (CORPUS.parent / "field").glob(pattern):
            (folder / song.parent.name).mkdir(exist_ok=True)
            (folder / song.parent.name / song.name).symlink_to(song)
    return folder


@cache
def lottery(suite, seed, draws):
    """The suite's line by its headings. Its songs are only those that nothing was trained on."""
    with tempfile.TemporaryDirectory() as folder:
        corpus = _left_out(Path(folder)) if suite == "song" else CORPUS.parent / "field"
        done = board("lottery", suite, f"--seed={seed}", f"--draws={draws}", f"--corpus={corpus}")
    if len(lines := done.stdout.splitlines()) != 3:
        sys.exit(done.stdout + done.stderr)
    return dict(zip(lines[0].split(), lines[1].split(), strict=False))
