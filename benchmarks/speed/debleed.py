"""`debleed` on 16 tracks against 4, each 20 s at 16 kHz, where every track hears every other."""

import sys
from pathlib import Path

import audiosep
from benchmarks.speed.timing import race

sys.path.append(str(Path(__file__).parents[2] / "tests"))
from close import record, talk

RATE, MOST = 16000, 6


def cleaning(count):
    tracks = record(talk(count, 20, rate=RATE), -18, rate=RATE).T
    return lambda: audiosep.debleed(tracks, RATE)


met = race("`debleed` on 16 tracks / On 4", cleaning(16), cleaning(4), 1 / MOST)
sys.exit(not met)
