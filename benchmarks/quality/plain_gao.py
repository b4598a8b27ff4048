"""Gao's experiment, written from the paper alone, to tell its faults from those of the preset.

Only the EMD and the k-means are audiosep's. The paper does not say how blocks are linked, so each
block is scored in its better order, which flatters every figure a little.
"""

from functools import cache
from itertools import combinations

import numpy as np
import soundfile
from scipy.signal import istft, resample_poly, stft

from audiosep.algorithms.emd import emd
from audiosep.metrics.intervals import difference_of
from audiosep.papers.gao import kl_means
from benchmarks.scores import CORPUS

RATE, WINDOW, BLOCK, BLOCKS = 16000, 1024, 10400, 4
SHIFTS, BANDS, ITERATIONS, LEAST_SHARE = 5, 175, 100, 0.05
TINY = 1e-9

_HERTZ = np.fft.rfftfreq(WINDOW, 1 / RATE)
GROUPS = np.eye(BANDS)[(24 * np.log2(_HERTZ.clip(50) / 50)).astype(int).clip(max=BANDS - 1)].T
"""(band, bin): 24 bands an octave from 50 Hz, with each bin in one."""


KINDS = "music with piano", "speech with music", "speech with speech"
"""His three, with six mixtures of each. Bands stand in for his jazz."""


@cache
def mixtures(kind):
    """Each one's two sources at equal power, as (block, source, sample)."""

    def heard(path, start):
        audio, rate = soundfile.read(CORPUS / path, always_2d=True)
        return resample_poly(audio.mean(1), RATE, rate)[start : start + BLOCKS * BLOCK]

    talkers = [f"voices/{name}.flac" for name in ("bdl", "slt", "p226", "kathleen")]
    bands = [f"songs/{name}/ref/accompaniment.flac" for name in ("falcon_69", "hendrix", "rock")]
    pianos = [f"duet/piano_{other}/ref/source_1.flac" for other in ("drums", "trumpet")]
    pairs = {
        KINDS[0]: [(band, piano) for band in bands for piano in pianos],
        KINDS[1]: zip(2 * talkers, [*bands, *pianos, pianos[0]], strict=False),
        KINDS[2]: combinations(talkers, 2),
    }
    found = []
    for k, paths in enumerate(pairs[kind]):
        pair = np.stack([heard(path, RATE // 2 + 4000 * k) for path in paths])
        pair /= pair.std(1, keepdims=True)
        found.append(np.stack(np.split(pair / pair.sum(0).std(), BLOCKS, axis=1)))
    return found


def scores(separate, kind):
    """Each mixture's ISNR for `separate`, which is given a block's sources, and returns stems."""

    def one(blocks):
        errors = [
            min((((order - true) ** 2).sum(1) for order in (found, found[::-1])), key=sum)
            for true, found in zip(blocks, map(separate, blocks), strict=True)
        ]
        return np.mean(10 * np.log10((blocks**2).sum((0, 2))[::-1] / np.sum(errors, 0)))

    return np.array([one(blocks) for blocks in mixtures(kind)])


def spectrogram(x):
    """With the scale of a plain FFT."""
    return stft(x, nperseg=WINDOW)[2] * WINDOW / 2


def factorise(power, rng, count):
    """Table II: each component's part of `power` (band, time), under least squares."""
    down = np.stack([np.eye(BANDS, k=-shift) for shift in range(SHIFTS)]).reshape(-1, BANDS)
    right = np.stack([np.eye(power.shape[1], k=shift) for shift in range(SHIFTS)])
    d, h = rng.random((SHIFTS, BANDS, count)), rng.random((SHIFTS, count, power.shape[1]))

    def bases():
        """(tau, phi, band, component)."""
        return (down @ d).reshape(SHIFTS, SHIFTS, BANDS, count)

    for _ in range(ITERATIONS):
        d /= np.sqrt((d**2).sum((0, 1)))
        moved = bases()
        both = power, (moved @ h @ right[:, None]).sum((0, 1))
        up, low = ((moved.mT @ one @ right[:, None].mT).sum(0) for one in both)
        h *= up / (low + 1 / (h + TINY))  # Equation 36, for the active codes.
        delayed = h @ right[:, None]
        both = power, (moved @ delayed).sum((0, 1))
        up, low = (down.T @ (one @ delayed.mT).reshape(SHIFTS, -1, count) for one in both)
        d *= (up + d * (d * low).sum((0, 1)) + TINY) / (low + d * (d * up).sum((0, 1)) + TINY)
    return np.einsum("tpfk,tpkn->kfn", bases(), h @ right[:, None])


def sub_sources(x, rng, with_emd, count):
    """Equations 37 and 38: `count` waveforms from each strong mode of `x`, or from `x` itself."""
    modes = emd(x, 10, 10) if with_emd else x[None]
    parts = []
    for mode in modes[(modes**2).sum(1) >= LEAST_SHARE * (modes**2).sum(1).sum()]:
        spectra = spectrogram(mode)
        powers = GROUPS.T @ factorise(GROUPS @ np.abs(spectra) ** 2, rng, count) if count > 1 else 0
        parts += [spectra * (np.argmax(powers, 0) == k) for k in range(count)]
    return istft(np.array(parts) * 2 / WINDOW)[1][:, : len(x)]


def _histograms(parts):
    scaled = parts / (parts.std(1, keepdims=True) + TINY)
    return np.array([np.histogram(one.clip(-5, 5), 32, (-5, 5))[0] for one in scaled], float)


READINGS = {
    "envelopes": lambda parts: np.linalg.norm(spectrogram(parts), axis=1),
    "spectra": lambda parts: np.linalg.norm(spectrogram(parts), axis=2),
    "histograms": _histograms,
}
"""What the "probability mass function" of a sub-source in equation 39 may be."""


def experiment():
    """Yields how the sub-sources are grouped, the ISNR for each kind, and the gain by EMD."""
    rng, made = np.random.default_rng(0), {}

    def grouped(by, with_emd, count=2):
        def separate(true):
            if (key := (true.tobytes(), with_emd, count)) not in made:
                made[key] = sub_sources(true.sum(0), rng, with_emd, count)
            parts = made[key]
            labels = kl_means(by(parts) + TINY, 2, rng) if by else (true @ parts.T).argmax(0)
            stems = np.eye(2)[labels].T @ parts
            return stems + (true.sum(0) - stems.sum(0)) / 2  # The weak modes.

        return np.array([scores(separate, kind) for kind in KINDS])

    ways = {f"K-means on {name}": by for name, by in READINGS.items()} | {"The true sources": None}
    for name, by in ways.items():
        own, without = grouped(by, True), grouped(by, False)
        ones = np.ones(own.size)
        gain, (low, high) = difference_of((without.ravel(), ones), (own.ravel(), ones))
        yield name, *(f"{one:.1f}" for one in own.mean(1)), f"{gain:+.1f} ± {(high - low) / 2:.1f}"
    alone = grouped(None, True, 1).mean(1)
    yield "The true sources, with no NMF2D", *(f"{one:.1f}" for one in alone), ""
