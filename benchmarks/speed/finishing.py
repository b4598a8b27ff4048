"""What finishing adds to a command, in processor time and peak memory, at 48 kHz.

The argument is the length in minutes; 60 by default. The aim is under 15% more time, without a
lossy encoder, and no more memory.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile

sys.path.append(str(Path(__file__).parents[2] / "tests"))
from close import record
from signals import voices

RATE, MOST = 48000, 0.15
JOBS = {
    "separate host.wav --only speech": [
        "--loudness -16 --to a.wav",
        "--loudness -16 --rate 16000 --to a.wav",
    ],
    "debleed host.wav guest.wav": ["--loudness -16 --to a.wav"],
    "debleed host.wav guest.wav --denoise --dereverb": ["--loudness -16 --to a.wav"],
}


def cost(words, folder):
    """Seconds and megabytes."""
    command = [sys.executable, "-m", "audiosep", *words.split(), "-q"]
    process = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
    _, status, used = os.wait4(process.pid, 0)
    assert status == 0, words
    return used.ru_utime + used.ru_stime, used.ru_maxrss / 1e3


def main(minutes=60):
    tracks, met = record(voices(2, 20, RATE), rate=RATE), True
    tracks += 2e-3 * np.random.default_rng(0).standard_normal(tracks.shape)
    with tempfile.TemporaryDirectory() as folder:
        for name, track in zip(("host", "guest"), tracks, strict=True):
            with soundfile.SoundFile(f"{folder}/{name}.wav", "w", RATE, 1) as file:
                for _ in range(3 * int(minutes)):
                    file.write(track)
        for k, (job, finishes) in enumerate(JOBS.items()):
            cost(f"{job} --duration 70 {finishes[-1]}", folder)  # Compiles the kernels.
            seconds, memory = cost(f"{job} -o {k}", folder)
            print(f"{job}: {seconds:.1f} s, {memory:.0f} MB", flush=True)
            for flags in finishes:
                longer, peak = cost(f"{job} {flags}", folder)
                print(f"  {flags}: {longer / seconds - 1:+.0%}, {peak:.0f} MB", flush=True)
                met &= longer < (1 + MOST) * seconds and peak < 1.05 * memory
    return met


if __name__ == "__main__":
    sys.exit(not main(*sys.argv[1:]))
