"""The whole command, warm, against 100 iterations of pyroomacoustics' FastMNMF2.

The peer is timed on its iterations alone, without imports, files or transforms. The recording is
10 s of three synthetic talkers on two microphones in a room, or the file given as an argument.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import pyroomacoustics as pra
import soundfile
from timing import race

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from signals import RATE, room

with tempfile.TemporaryDirectory() as folder:
    path = Path(sys.argv[1] if sys.argv[1:] else f"{folder}/talkers.wav")
    if not sys.argv[1:]:
        soundfile.write(path, room(seconds=10).sum(0), RATE)
    spectra = pra.transform.stft.analysis(soundfile.read(path)[0], 2048, 512, win=pra.hann(2048))
    command = [sys.executable, "-m", "audiosep", "separate", path, "-n", "3", "-q", "-o", folder]
    met = race(
        "separate / FastMNMF2",
        lambda: subprocess.run(command, check=True),
        lambda: pra.bss.fastmnmf2(spectra, n_src=3, n_iter=100, mic_index="all"),
        wanted=5,
    )
sys.exit(not met)
