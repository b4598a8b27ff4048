"""Memory and time on long recordings, and quality on a long one from a room.

python -m benchmarks.speed.long [hour] [room]
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

import audiosep
from benchmarks.scores import CORPUS


def measure(*arguments):
    """Run the command, print its time and peak memory, and return its output."""
    began = time.perf_counter()
    job = subprocess.Popen([sys.executable, "-m", "audiosep", *arguments], stdout=subprocess.PIPE)
    output = job.stdout.read()
    _, status, usage = os.wait4(job.pid, 0)
    seconds, gigabytes = time.perf_counter() - began, usage.ru_maxrss * 1024 / 1e9
    print(
        f"{' '.join(arguments)}: {seconds:.0f} s, {gigabytes:.2f} GB, status {status}", flush=True
    )
    return output


def write(name, sources, rate, clips):
    """Write a mixture and a folder of its sources, from `clips` (source, sample, channel)."""
    Path(name).mkdir()
    paths = [f"{name}.wav", *(f"{name}/{source}.wav" for source in sources)]
    files = [soundfile.SoundFile(path, "w", rate, 2, "PCM_24") for path in paths]
    for clip in clips:
        for file, audio in zip(files, [clip.sum(0), *clip], strict=True):
            file.write(audio)
    for file in files:
        file.close()


def true_stems(case):
    return np.stack([soundfile.read(path)[0] for path in sorted((case / "ref").iterdir())])


def hour():
    songs = np.hstack([true_stems(case) for case in sorted((CORPUS / "songs").iterdir())])
    minute = songs[:, np.arange(60 * 44100) % songs.shape[1]]
    for name, minutes in (("six", 6), ("sixty", 60)):
        write(name, ["accompaniment", "vocals"], 44100, minutes * [minute])
        measure("separate", f"{name}.wav", "-q")
    measure("evaluate", "sixty", "separated/sixty")
    measure("separate", "sixty.wav", "-q", "-p", "band")


def room():
    """Sixty clips of one room, each with its talkers moved in time; one is silent for 3 minutes."""
    rng, talkers = (
        np.random.default_rng(0),
        true_stems(CORPUS / "room-speech/dev1_female3_liverec_130ms_1m"),
    )
    clips = [
        np.stack([np.roll(one, rng.integers(len(one)), axis=0) for one in talkers])
        for _ in range(60)
    ]
    for clip in clips[20:38]:
        clip[0] = 0
    write("room", "abc", 16000, clips)
    measure("separate", "room.wav", "-q", "-n", "3")
    stems = np.stack(
        [soundfile.read(path)[0] for path in sorted(Path("separated/room").glob("*.wav"))]
    )
    pairs = json.loads(measure("evaluate", "room", "separated/room", "--json"))["tracks"][0][
        "stems"
    ]
    stems = stems[[int(pair["estimate"][-1]) - 1 for pair in pairs]]
    within, alone = [], []
    for k in (0, 9, 18, 40, 49, 58):
        part = stems[:, k * talkers.shape[1] :][:, : talkers.shape[1]]
        short = audiosep.separate(clips[k].sum(0), 16000, sources=3).stems
        within.append(
            np.mean(
                10 * np.log10((clips[k] ** 2).sum((1, 2)) / ((clips[k] - part) ** 2).sum((1, 2)))
            )
        )
        alone.append(
            np.mean([stem.sdr for stem in audiosep.evaluate(clips[k], short, 16000).stems])
        )
    whole = np.mean([pair["sdr"] for pair in pairs])
    print(
        f"whole {whole:.2f} dB; six clips in it {np.mean(within):.2f}, alone {np.mean(alone):.2f}"
    )


with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    for name in sys.argv[1:] or ["hour", "room"]:
        {"hour": hour, "room": room}[name]()
