"""Whole commands against their peers: python benchmarks/command.py [room] [song] [presets]

In a room, the peer is timed on its iterations alone, without imports, files or transforms. The
methods differ, so there is no result to compare; docs/results.md has the quality.
"""

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
from functools import partial

import numpy as np
import pyroomacoustics as pra
import soundfile
from scores import ROOT
from timing import race, seconds

from audiosep.preset import catalogue
from audiosep.preset.resolve import resolve
from audiosep.preset.schema.exemplar import WithExemplar
from audiosep.preset.schema.supervised import Trained

compileall.compile_dir(ROOT / "audiosep", quiet=1)  # As pip does when it installs.
sys.path.append(str(ROOT / "tests"))
from signals import RATE, room, voices  # noqa: E402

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

RATES = 16000, 44100
SILENT = dict.fromkeys(["stdout", "stderr"], subprocess.DEVNULL)

peaks = {}


def python(name, *arguments, **env):
    job = subprocess.Popen([sys.executable, *arguments], env=os.environ | env, **SILENT)
    _, status, usage = os.wait4(job.pid, 0)
    assert status == 0, arguments
    peaks[name] = usage.ru_maxrss / 1024


def separate(*arguments, **env):
    python("audiosep", "-m", "audiosep", "separate", "-q", *arguments, **env)


def bench_room():
    soundfile.write("room.wav", audio := room(seconds=10).sum(0), RATE)
    spectra = pra.transform.stft.analysis(audio.astype(np.float32), 2048, 512, win=pra.hann(2048))

    def peer():
        pra.bss.fastmnmf2(spectra, n_src=3, n_iter=100, mic_index="all")

    def cold():
        separate("room.wav", "-n", "3", NUMBA_CACHE_DIR=tempfile.mkdtemp(dir="."))

    def warm():
        separate("room.wav", "-n", "3")

    yield race("separate / FastMNMF2", warm, peer, 8, memory=False)
    print(f"peak memory: {peaks['audiosep']:.0f} MB")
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


def bench_presets():
    """Each preset's whole command on 10 s of stereo: seconds of audio for each second taken."""
    for rate in RATES:
        images = room(seconds=10, rate=rate)
        soundfile.write(f"{rate}.wav", images.sum(0), rate)
        soundfile.write(f"{rate}-exemplar.wav", images[0], rate)
        for k, voice in enumerate(voices(2, 60, rate, seed=1)):
            soundfile.write("voice.wav", voice, rate)
            python("", "-m", "audiosep", "train-bases", "voice.wav", "-o", f"{rate}-{k}.npz")
    for name in catalogue.names():
        preset, factors = resolve(name).preset, []
        for rate in RATES:
            flags = [] if preset.stems else ["-n", "3"]
            if isinstance(preset, Trained):
                flags = [f"--bases={rate}-{k}.npz" for k in range(2)]
            if isinstance(preset, WithExemplar):
                flags = [f"--exemplar={rate}-exemplar.wav"]
            job = partial(separate, f"{rate}.wav", "-p", name, *flags)
            factors.append(10 / statistics.median(seconds(job) for _ in range(3)))
        print(f"| `{name}` |", *(f"{factor:.1f} |" for factor in factors), flush=True)
    yield True


with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    met = [
        held
        for name in sys.argv[1:] or ["song", "room", "presets"]
        for held in globals()[f"bench_{name}"]()
    ]
sys.exit(not all(met))
