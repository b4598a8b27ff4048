"""Ten minutes in which one talker changes seat and another joins for the last two.

python -m benchmarks.quality.long_meeting [SEED]...
"""

import sys

import numpy as np
from scipy.optimize import linear_sum_assignment

import audiosep
from benchmarks.quality.meetings import FIELD, RATE, draws


def images_and_mixture(seed):
    rng = np.random.default_rng(seed)
    voices = draws._pick(rng, FIELD, "talkers/*", "studio/*", count=4)
    early, late = (
        draws.conversation(voices[:3], 480, seed)[0],
        draws.conversation(voices, 120, seed + 1)[0],
    )
    dry = np.concatenate([np.pad(early, [(0, 1), (0, 0), (0, 0)]), late], axis=1)
    pauses = np.flatnonzero(dry[0, :, 0] == 0)
    moved = np.arange(dry.shape[1])[:, None] > pauses[len(pauses) // 2]
    microphones, line = draws._array(rng, 2 + 2 * (seed % 2))
    seats = draws._seats(rng, 5, half=line) * rng.uniform(0.8, 1.7, (5, 1)) + [0, 0, 0.4]
    parts = [dry[0] * moved, dry[0] * ~moved, *dry[1:]]
    images, mixture = draws._table(FIELD, rng, parts, rng.uniform(0.3, 0.6), microphones, seats, 20)
    return [images[0] + images[1], *images[2:]], mixture


def sdr(image, stem):
    return 10 * np.log10(np.sum(image**2) / np.sum((image - stem) ** 2))


if __name__ == "__main__":
    for seed in map(int, sys.argv[1:] or "01"):
        images, mixture = images_and_mixture(seed)
        stems = [
            one for name, one in audiosep.separate(mixture, RATE).stems.items() if name != "noise"
        ]
        table = np.array([[sdr(image, stem) for stem in stems] for image in images])
        scores = table[linear_sum_assignment(table, maximize=True)].round(1)
        print(f"{mixture.shape[1]} microphones: {len(stems)} of 4 talkers, SDR {scores}")
