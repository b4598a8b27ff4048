"""`debleed` on an hour of two tracks with ten changes, against a steady hour: CPU time and memory.

python -m benchmarks.speed.changes [--minutes N] [--rate HZ]
"""

import argparse
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from audiosep.pipeline.debleed import debleed
from audiosep.runtime.signal import Lazy
from audiosep.tasks.tracks import Take

sys.path.append(str(Path(__file__).parents[2] / "tests"))
import close

LOW, MOST_TIME, MOST_MEMORY = 4000, 1.5, 1.1


def forget(pieces):
    """A store that holds nothing, as files on a disk hold no memory."""
    samples = sum(piece[0].shape[1] for piece in pieces)
    return 2 * [Lazy((1, samples), lambda a, b: np.zeros((1, b - a), np.float32))]


def cost(tracks, rate):
    takes = {name: Take(one[None], rate) for name, one in zip("ab", tracks, strict=True)}
    tracemalloc.start()
    began = time.process_time()
    found = debleed(takes, {"a": 1, "b": 1}, 1, forget)
    spent = time.process_time() - began, tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return *spent, len(found.arrangement.timings["b"].dropouts)


parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
parser.add_argument("--minutes", type=int, default=60)
parser.add_argument("--rate", type=int, default=48_000)
options = parser.parse_args()
rate = options.rate
heard = close.record(close.talk(2, 60 * options.minutes, rate=LOW), rate=LOW).astype(np.float32)
host, guest = resample_poly(heard, rate, LOW, axis=1)
cost((host[: 10 * rate], guest[rate : 10 * rate]), rate)  # Compiles the kernels.
steady = cost((host, guest[rate:]), rate)
edges = np.linspace(0, len(host), 12).astype(int)[1:-1]
for k, edge in enumerate(edges[[0, 1, 3, 4, 6, 7, 9]]):  # A knob is turned down and up again.
    host[edge:] *= 3 if k % 2 else 1 / 3
lost = [np.arange(edges[k], edges[k] + int(s * rate)) for k, s in [(2, 0.02), (5, 5), (8, 0.05)]]
changing = cost((host, np.delete(guest, np.hstack(lost))[rate:]), rate)
for name, each in ("steady", steady), ("ten changes", changing):
    print("{}: {:.1f} s, {:.0f} MB, {} dropouts".format(name, *each))
sys.exit(changing[0] > MOST_TIME * steady[0] or changing[1] > MOST_MEMORY * steady[1])
