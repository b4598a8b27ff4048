"""An hour of two tracks at 48 kHz: `align` against a correlation, and `debleed` against a release.

    python -m benchmarks.speed.align [--minutes N] [--released COMMAND]

COMMAND is the `audiosep` of an earlier release, which gets the tracks in step. Figures are recorded
only for a whole hour.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import correlate, resample_poly

from audiosep.dsp.clock import Clock, on_clock
from audiosep.pipeline.align import arrange
from audiosep.tasks.tracks import Take
from benchmarks.speed.timing import _peak, record, seconds

sys.path.append(str(Path(__file__).parents[2] / "tests"))
import close

RATE, LOW, DRIFT = 48_000, 8000, 80e-6


def tracks(minutes):
    """The host's and the guest's in step, and the guest's from a recorder of its own."""
    heard = close.record(close.talk(2, 60 * minutes, rate=LOW), rate=LOW).astype(np.float32)
    host, guest = resample_poly(heard, RATE // LOW, 1, axis=1)
    clock = Clock.line(0, minutes, DRIFT)
    return host, guest, on_clock(guest[None], RATE, clock, RATE, len(guest))[:, :][0]


def report(name, times, wanted, whole, peaks=()):
    print(f"{name}: {times[0]:.1f} s, {times[1]:.1f} s", *(f"{one:.0f} MB" for one in peaks))
    if whole:
        record(name, *times, wanted, [f"{one:.0f}" for one in peaks])
    return times[1] / times[0] >= wanted


def aligning(host, late, minutes):
    def ours():
        found = arrange({"host": Take(host[None], RATE), "guest": Take(late[None], RATE)})
        assert abs(found.timings["guest"].offset_seconds - minutes) < 1e-3

    def plain():
        return correlate(host, late, method="fft").argmax()

    peaks = _peak(ours), _peak(plain)
    name = "Aligning an hour of two tracks / One FFT correlation"
    faster = report(name, (seconds(ours), seconds(plain)), 1, minutes == 60, peaks)
    return faster and peaks[0] < peaks[1] / 10


def cleaning(each, released, minutes):
    with tempfile.TemporaryDirectory() as folder:
        for name, audio in zip(("host", "guest", "late"), each, strict=True):
            soundfile.write(Path(folder, f"{name}.wav"), audio, RATE, "PCM_24")

        def clean(command, guest, *flags):
            words = [*command, "debleed", "host.wav", guest, "-q", "--force", *flags]
            return seconds(lambda: subprocess.run(words, cwd=folder, check=True))

        runs = ([sys.executable, "-m", "audiosep"], "late.wav"), ([released], "guest.wav")
        for run in runs:
            clean(*run, "--duration", str(minutes + 10))  # Compiles the kernels.
        name = "`debleed` on an hour, out of step / The last release, in step"
        return report(name, [clean(*run) for run in runs], 1 / 0.4, minutes == 60)


parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
parser.add_argument("--minutes", type=int, default=60)
parser.add_argument("--released", metavar="COMMAND")
options = parser.parse_args()
made = tracks(options.minutes)
met = [aligning(made[0], made[2], options.minutes)]
met += [cleaning(made, options.released, options.minutes)] if options.released else []
sys.exit(not all(met))
