"""Whole commands: python -m benchmarks.speed.command [room] [meeting] [denoise] [song]...

In a room, the peer is timed on its iterations alone, without imports, files or transforms, on
float32 spectra with time as the innermost axis, which is its fastest layout. The methods differ, so
there is no result to compare; docs/results.md has the quality.
"""

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import mido
import numpy as np
import pyroomacoustics as pra
import soundfile
from scipy.signal import resample_poly

from audiosep.dsp.stft import Stft
from audiosep.preset import catalogue
from audiosep.preset.resolve import resolve
from benchmarks.scores import ROOT
from benchmarks.speed.timing import record, seconds
from benchmarks.tables import PERFORMANCE, README, rewrite, rows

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

SILENT = dict.fromkeys(["stdout", "stderr"], subprocess.DEVNULL)

peaks = {}


def python(name, *arguments, **env):
    job = subprocess.Popen([sys.executable, *arguments], env=os.environ | env, **SILENT)
    _, status, usage = os.wait4(job.pid, 0)
    assert status == 0, arguments
    peaks[name] = usage.ru_maxrss / 1024


def separate(*arguments, **env):
    python("audiosep", "-m", "audiosep", "separate", "-q", *arguments, **env)


def fastmnmf2(audio):
    spectra = Stft(2048, RATE).forward(audio.T)
    return lambda: pra.bss.fastmnmf2(spectra.T, n_src=3, n_iter=100, mic_index="all")


def median(job, repeats=3):
    return statistics.median(seconds(job) for _ in range(repeats))


def bench_room():
    for channels, wanted, repeats in ((2, 8, 5), (4, 15, 3), (7, 20, 1)):
        soundfile.write("room.wav", audio := room(channels=channels, seconds=10).sum(0), RATE)
        (job := partial(separate, "room.wav", "-n", "3"))()
        turns = [(median(job), seconds(fastmnmf2(audio))) for _ in range(repeats)]
        ours, theirs = np.median(turns, 0)
        name = f"10 s of 3 talkers on {channels} microphones / FastMNMF2, 100 iterations"
        yield record(name, ours, theirs, wanted, [f"{peaks['audiosep']:.0f}"])
        if channels == 2:
            cold = seconds(partial(job, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=".")))
            yield record("The same with nothing compiled yet / The same", cold, theirs, 1 / 1.2)


def write_meeting(name, length, factor=1):
    """Three talkers on 7 microphones who take turns and cut in, over noise."""
    rng = np.random.default_rng(0)
    images = room(channels=7, seconds=min(length, 60))
    turn = (np.arange(images.shape[1]) / RATE - 1) / 3
    gates = [(turn > 0) & ((turn - j) % 3 < 1.2) for j in range(3)]
    talk = np.einsum("jnc,jn->nc", images, gates)
    with soundfile.SoundFile(name, "w", factor * RATE, 7) as file:
        for _ in range(max(length // 60, 1)):
            file.write(resample_poly(talk + 0.005 * rng.standard_normal(talk.shape), factor, 1))


def bench_meeting():
    times, memory = {}, {}
    for length, factor, repeats in ((10, 1, 3), (60, 1, 3), (60, 3, 3), (600, 1, 1)):
        write_meeting("meeting.wav", length, factor)
        times[length, factor] = median(partial(separate, "meeting.wav"), repeats)
        memory[length, factor] = peaks["audiosep"]
    for name, this, that, most in (
        ("1 minute of a meeting on 7 microphones / 10 s of it", (60, 1), (10, 1), 5),
        ("10 minutes of it / 1 minute", (600, 1), (60, 1), 10),
        ("That minute at 48 kHz / At 16 kHz", (60, 3), (60, 1), 1.6),
    ):
        used = [f"{memory[one]:.0f}" for one in (this, that)]
        yield record(name, times[this], times[that], 1 / most, used)
    yield memory[600, 1] < 1430  # MiB in 1.5 GB.


def bench_denoise():
    from benchmarks.quality.speech import deepfilternet_seconds

    rng, [voice] = np.random.default_rng(0), voices(1, 60, 48000)
    soundfile.write(
        "noisy.wav", np.tile(voice, 10) + 0.01 * rng.standard_normal(600 * 48000), 48000
    )
    ours = median(partial(separate, "noisy.wav", "-p", "denoise"))
    name = "`denoise` on 10 minutes of 48 kHz mono / DeepFilterNet3's C library, on all cores"
    yield record(name, ours, deepfilternet_seconds("noisy.wav"), 4, [f"{peaks['audiosep']:.0f}"])


def bench_interview():
    """Two talkers, each of whom cuts into the last tenth of the other's turn."""
    rng, said = np.random.default_rng(0), voices(3, 60, 48000)[::2]
    turn = np.arange(said.shape[1]) / 48000 / 5
    talk = np.tile(sum(voice * ((turn - j) % 2 < 1.1) for j, voice in enumerate(said)), 10)
    soundfile.write("talk.wav", talk + 0.003 * rng.standard_normal(len(talk)), 48000)
    times, memory = [], []
    for flags in (["-p", "meeting", "-n", "3"], ["-p", "denoise"]):
        times.append(median(partial(separate, "talk.wav", "--force", *flags)))
        memory.append(f"{peaks['audiosep']:.0f}")
    yield record("An interview of 10 minutes at 48 kHz / `denoise` on it", *times, 1 / 2, memory)


def bench_song():
    with soundfile.SoundFile("song.wav", "w", 44100, 2) as file:
        for seed in range(24):
            file.write(voices(3, 10, 44100, seed).T @ np.array([[1, 0.4], [0.7, 0.7], [0.4, 1]]))
    ours = median(partial(separate, "song.wav", "-p", "vocals"))
    theirs = seconds(partial(python, "librosa", "-c", LIBROSA))
    name = "`vocals` on 4 minutes of 44.1 kHz stereo / librosa's nearest-neighbour filter"
    yield record(name, ours, theirs, 2, [f"{peaks[one]:.0f}" for one in ("audiosep", "librosa")])
    yield peaks["audiosep"] < peaks["librosa"]


def bench_presets():
    """Each preset's whole command on 10 s of stereo: seconds of audio for each second taken."""
    images = room(seconds=10)
    soundfile.write("mix.wav", images.sum(0), RATE)
    soundfile.write("one.wav", images[0], RATE)
    Path("labels.txt").write_text("0\t6\ta\n4\t9\tb\n")
    notes = [
        mido.Message("note_on", note=45 + k % 12, velocity=v, time=240)
        for k in range(20)
        for v in (64, 0)
    ]
    mido.MidiFile(tracks=[mido.MidiTrack(notes)]).save("score.mid")
    for k, voice in enumerate(voices(2, 60, seed=1)):
        soundfile.write("voice.wav", voice, RATE)
        python("", "-m", "audiosep", "train-bases", "voice.wav", "-o", f"{k}.npz")
    guides = {
        ("bases",): ["--bases=0.npz", "--bases=1.npz"],
        ("exemplar",): ["--exemplar=one.wav"],
        ("labels",): ["--labels=labels.txt"],
        ("midi",): ["--midi=score.mid"],
    }

    def speed(name):
        preset = resolve(name).preset
        usual = ["--guide=one.wav"] if preset.needs_guide else [] if preset.stems else ["-n", "3"]
        job = partial(separate, "mix.wav", "-p", name, *guides.get(preset.guides, usual))
        taken = seconds(job)
        return (
            f"`{name}` {10 / (taken if taken < 3 else seconds(job)):.1f}"  # It may have compiled.
        )

    def presets():
        for heading, names in catalogue.grouped().items():
            yield heading, "; ".join(map(speed, names))

    rewrite(PERFORMANCE, presets)
    yield True


def speed():
    """For the README, from the performance page."""
    for work, peer, times, result, *_ in rows(PERFORMANCE, "races"):
        if work.startswith(("10 s of 3", "`denoise`", "`vocals`")):
            yield work, f"{float(times.split(',')[0]):.1f} s", f"{result} than {peer}"


with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    met = [
        held
        for name in sys.argv[1:] or ["room", "meeting", "denoise", "interview", "song", "presets"]
        for held in globals()[f"bench_{name}"]()
    ]
rewrite(README, speed)
sys.exit(not all(met))
