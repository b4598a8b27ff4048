"""`evaluate` against its peers, on 10 s of three stereo sources at 16 kHz."""

import sys
from functools import partial

import numpy as np
from fast_bss_eval.numpy import bss_eval_sources
from scipy.signal import lfilter

import audiosep
from benchmarks import peers
from benchmarks.speed.timing import race

RATE = 16000

rng = np.random.default_rng(0)
true = lfilter([1], [1, -0.9], rng.standard_normal((3, 10 * RATE, 2)), axis=1)
guessed = true + 0.2 * true.sum(0) + 0.3 * rng.standard_normal(true.shape)


def ours(mode):
    return partial(audiosep.evaluate, true, guessed, RATE, mode=mode)


met = [
    race(
        "`evaluate` on 10 s of 3 stereo sources / mir_eval",
        ours("images"),
        lambda: peers.mir_eval_images(true, guessed),
        10,
    ),
    race(
        "The same, framewise / museval",
        ours("framewise"),
        lambda: peers.museval_frames(true, guessed, RATE),
        3,
    ),
    race(
        "The same, as sources / fast_bss_eval",
        ours("sources"),
        lambda: bss_eval_sources(true.mean(2), guessed.mean(2)),
        1,
        repeats=15,
    ),
]
sys.exit(not all(met))
