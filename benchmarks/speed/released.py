"""Whole commands against an earlier release: python -m benchmarks.speed.released COMMAND [MINUTES]

COMMAND is that release's `audiosep`. MINUTES is the length of the long meeting, 60 by default.
"""

import compileall
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.scores import ROOT
from benchmarks.speed.timing import record, seconds

compileall.compile_dir(ROOT / "audiosep", quiet=1)  # As pip does when it installs.
sys.path.append(str(ROOT / "tests"))
from signals import RATE, room, voices  # noqa: E402

COMMANDS = [Path(sys.executable).with_name("audiosep")], [sys.argv[1]]


def meeting(channels, length):
    """Three talkers who take turns and cut in, over noise; a minute at a time."""
    rng, images = np.random.default_rng(0), room((3, 0, -3), channels, seconds=min(length, 60))
    turn = (np.arange(images.shape[1]) / RATE - 1) / 3
    talk = np.einsum("jnc,jn->nc", images, [(turn > 0) & ((turn - j) % 3 < 1.2) for j in range(3)])
    return (talk + 0.005 * rng.standard_normal(talk.shape) for _ in range(max(length // 60, 1)))


def song():
    pans = np.array([[1, 0.4], [0.7, 0.7], [0.4, 1]])
    return (voices(3, 10, 44100, seed).T @ pans for seed in range(24))


def race(work, pieces, rate, channels, wanted, *flags, repeats=1):
    """The least of alternating runs, after a short one that compiles."""
    with soundfile.SoundFile("in.wav", "w", rate, channels) as file:
        for piece in pieces:
            file.write(piece)
    peaks = [0, 0]

    def run(k, *more):
        arguments = [*COMMANDS[k], "separate", "in.wav", "-q", "--force", f"-o{k}", *flags, *more]
        _, status, usage = os.wait4(subprocess.Popen(arguments, stderr=subprocess.DEVNULL).pid, 0)
        assert status == 0, arguments
        peaks[k] = f"{usage.ru_maxrss / 1024:.0f}"

    for k in range(2):
        run(k, "--duration=10")
    times = [[seconds(lambda k=k: run(k)) for k in range(2)] for _ in range(repeats)]
    return record(f"{work} / The last release", *np.min(times, 0), wanted, peaks)


def answering(work, *arguments):
    def run(k):
        subprocess.run([*COMMANDS[k], *arguments], capture_output=True)

    times = [[seconds(lambda k=k: run(k)) for k in range(2)] for _ in range(20)]
    return record(f"{work} / The last release", *np.min(times, 0), 2)


def compiling():
    def run(k):
        cache = {"NUMBA_CACHE_DIR": f"kernels-{k}"}
        subprocess.run([*COMMANDS[k], "compile", "-q"], env=os.environ | cache, check=True)

    times = [seconds(lambda k=k: run(k)) for k in range(2)]
    return record("`audiosep compile` / The last release", *times, 0)


with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    minutes = int(sys.argv[2]) if sys.argv[2:] else 60
    met = [
        answering("`--help`", "--help"),
        answering("An error in the flags", "separate", "in.wav", "-n", "0"),
        compiling(),
        race("45 s of a stereo meeting", meeting(2, 45), RATE, 2, 0, repeats=2),
        race("A song of 4 minutes", song(), 44100, 2, 1, "-p", "vocals"),
        race(
            f"{minutes} minutes of a meeting on 8 microphones",
            meeting(8, 60 * minutes),
            RATE,
            8,
            1.5,
        ),
    ]
sys.exit(not all(met))
