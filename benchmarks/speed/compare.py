"""`compare` against a shell loop of `separate` and `evaluate`, on 100 short files.

python -m benchmarks.speed.compare
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.scores import CORPUS
from benchmarks.speed.timing import record, seconds

FILES, SECONDS, WANTED = 100, 2, 3


def write_set(root, count):
    """Excerpts of two talkers, with a folder for each recording."""
    (first, rate), (second, _) = (
        soundfile.read(CORPUS / f"voices/{n}.flac") for n in ("bdl", "slt")
    )
    for k in range(count):
        a, b = (one[k * rate // 2 :][: SECONDS * rate] for one in (first, second))
        (folder := root / "set" / f"u{k:03}").mkdir(parents=True)
        for name, audio in {"s1": a, "s2": b, "mixture": a + b}.items():
            soundfile.write(folder / f"{name}.wav", audio, rate, "FLOAT")


def command(root, *words):
    program = Path(sys.executable).with_name("audiosep")
    done = subprocess.run([program, *words, "--json"], cwd=root, check=True, capture_output=True)
    return json.loads(done.stdout)


def compare(root):
    return command(root, "compare", "set", "-p", "nmf", "--force")["variants"][0]["sdr"]


def loop(root):
    scores = []
    for folder in sorted((root / "set").iterdir()):
        command(root, "separate", folder / "mixture.wav", "-p", "nmf", "-o", f"out/{folder.name}")
        scores.append(command(root, "evaluate", folder, f"out/{folder.name}")["mean"]["sdr"])
    return np.mean(scores)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write_set(root := Path(scratch), FILES)
        means = [compare(root)]  # This also compiles the kernels.
        times = [seconds(lambda job=job: means.append(job(root))) for job in (compare, loop)]
    assert np.ptp(means) < 1e-3, means
    name = f"`compare`, {FILES} files of {SECONDS} s / A loop of `separate` and `evaluate`"
    sys.exit(not record(name, *times, WANTED))
