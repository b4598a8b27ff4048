"""Whole commands against their peers: python benchmarks/command.py [room] [song]

In a room, the peer is timed on its iterations alone, without imports, files or transforms. The
methods differ, so there is no result to compare; docs/results.md has the quality.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyroomacoustics as pra
import soundfile
from timing import race

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from signals import RATE, room, voices

LIBROSA = """
import librosa, numpy as np, soundfile
audio, rate = soundfile.read("song.wav", dtype="float32")
spectra = librosa.stft(audio.T)
size = np.abs(spectra).mean(0)
width = int(librosa.time_to_frames(2, sr=rate))
rest = librosa.decompose.nn_filter(size, aggregate=np.median, metric="cosine", width=width)
rest = np.minimum(size, rest)
mask = librosa.util.softmask(size - rest, 10 * rest, power=2)
voice = librosa.istft(spectra * mask, length=len(audio)).T
soundfile.write("voice.wav", voice, rate, "FLOAT")
soundfile.write("rest.wav", audio - voice, rate, "FLOAT")
"""

peaks = {}


def python(name, *arguments, **env):
    job = subprocess.Popen([sys.executable, *arguments], env=os.environ | env)
    _, status, usage = os.wait4(job.pid, 0)
    assert status == 0
    peaks[name] = usage.ru_maxrss / 1024


def separate(*arguments, **env):
    python("audiosep", "-m", "audiosep", "separate", "-q", *arguments, **env)


def bench_room():
    soundfile.write("room.wav", audio := room(seconds=10).sum(0), RATE)
    spectra = pra.transform.stft.analysis(audio, 2048, 512, win=pra.hann(2048))

    def peer():
        pra.bss.fastmnmf2(spectra, n_src=3, n_iter=100, mic_index="all")

    def cold():
        separate("room.wav", "-n", "3", NUMBA_CACHE_DIR=tempfile.mkdtemp(dir="."))

    yield race(
        "separate / FastMNMF2", lambda: separate("room.wav", "-n", "3"), peer, 8, memory=False
    )
    yield race("first run / FastMNMF2", cold, peer, 1 / 1.5, repeats=1, memory=False)


def bench_song():
    with soundfile.SoundFile("song.wav", "w", 44100, 2) as file:
        for seed in range(24):
            file.write(voices(3, 10, 44100, seed).T @ np.array([[1, 0.4], [0.7, 0.7], [0.4, 1]]))
    ours, peer = (
        (lambda: separate("song.wav", "-p", "vocals")),
        (lambda: python("librosa", "-c", LIBROSA)),
    )
    yield race("vocals / librosa", ours, peer, 2, repeats=1, memory=False)
    print(f"peak memory: {peaks['audiosep']:.0f} MB against {peaks['librosa']:.0f}")
    yield peaks["audiosep"] < peaks["librosa"]


with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    met = [
        held for name in sys.argv[1:] or ["song", "room"] for held in globals()[f"bench_{name}"]()
    ]
sys.exit(not all(met))
