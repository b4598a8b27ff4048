"""WPE against nara_wpe, with the same settings: python -m benchmarks.speed.reverb

The peer is whichever of its three versions, in single or double precision, is the fastest here.
"""

import sys
from functools import partial

import numpy as np
from nara_wpe.wpe import wpe_v6, wpe_v7, wpe_v8

from audiosep.algorithms.wpe import wpe
from benchmarks.speed.timing import race, seconds

DELAY, ITERATIONS = 4, 3
TAPS = {1: 30, 2: 20, 4: 12, 6: 8}
"""For each number of microphones."""


def jobs(channels, bins=513, frames=1000):
    """Ours and the peer's, which are seen to agree. By default, on 16 s at 16 kHz."""
    rng = np.random.default_rng(0)
    x = rng.standard_normal((channels, bins, frames, 2)) @ [1, 1j]
    x *= 10 ** rng.uniform(-1, 0, (bins, frames))
    for t in range(DELAY, frames):
        x[..., t] += 0.6j * x[::-1, :, t - DELAY]
    settings = {"taps": TAPS[channels], "delay": DELAY}
    ours = partial(wpe, x.astype(np.complex64), floors=[1e-10] * ITERATIONS, **settings)
    theirs = {"iterations": ITERATIONS, "psd_context": 1}
    peers = [
        partial(version, x.swapaxes(0, 1).astype(kind, order="C"), **settings, **theirs)
        for version in (wpe_v6, wpe_v7, wpe_v8)
        for kind in (np.complex64, np.complex128)
    ]
    peer = min(peers, key=seconds)
    wanted = peer().swapaxes(0, 1)
    error = np.linalg.norm(ours() - wanted) / np.linalg.norm(wanted)
    assert error < 1e-3, f"the results differ by {error:.2g}"
    return ours, peer


if __name__ == "__main__":
    met = [
        race(f"WPE of 16 s, {channels} channel(s), {taps} taps / nara_wpe", *jobs(channels), 10)
        for channels, taps in TAPS.items()
    ]
    sys.exit(not all(met))
