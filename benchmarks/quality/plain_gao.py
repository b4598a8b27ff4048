"""Gao's experiment, written from the paper alone, to tell its faults from those of the preset.

Only the EMD and the k-means are audiosep's. The paper does not say how blocks are linked, so each
block is scored in its better order, which flatters every figure a little.
"""

from itertools import product

import numpy as np
import soundfile
from scipy.signal import istft, stft

from audiosep.algorithms.emd import emd
from audiosep.papers.gao import kl_means
from benchmarks.quality.trials import Clip
from benchmarks.scores import CORPUS

RATE, WINDOW, BLOCK, BLOCKS = 16000, 1024, 10400, 6
SHIFTS, BANDS, ITERATIONS, LEAST_SHARE = 5, 175, 100, 0.05
TINY = 1e-9

_HERTZ = np.fft.rfftfreq(WINDOW, 1 / RATE)
GROUPS = np.eye(BANDS)[(24 * np.log2(_HERTZ.clip(50) / 50)).astype(int).clip(max=BANDS - 1)].T
"""(band, bin): 24 bands an octave from 50 Hz, with each bin in one."""


def speech_with_piano():
    """Four voices, each with two recordings of a piano at equal power, in blocks of 0.65 s."""
    pairs = product(["bdl", "slt", "p226", "kathleen"], ["piano_drums", "piano_trumpet"])
    for k, (voice, duet) in enumerate(pairs):
        speech = soundfile.read(CORPUS / "voices" / f"{voice}.flac")[0][(1 + k) * RATE :]
        piano = soundfile.read(CORPUS / "duet" / duet / "ref" / "source_1.flac")[0][2000 * k :]
        pair = np.stack([one[: BLOCKS * BLOCK] for one in (speech, piano)])
        pair /= pair.std(1, keepdims=True)
        yield np.split(pair / pair.sum(0).std(), BLOCKS, axis=1)


def score(separate):
    """The mean ISNR of `separate`, which is given a block's two sources, and returns two stems."""

    def one(blocks):
        stems = [
            min((found, found[::-1]), key=lambda order: np.sum((order - true) ** 2))
            for true, found in zip(blocks, map(separate, blocks), strict=True)
        ]
        clip = Clip(None, RATE, dict(enumerate(np.hstack(blocks))), {})
        return clip.sdr(dict(enumerate(np.hstack(stems))))

    return float(np.mean([one(blocks) for blocks in speech_with_piano()]))


def spectrogram(x):
    """With the scale of a plain FFT."""
    return stft(x, nperseg=WINDOW)[2] * WINDOW / 2


def factorise(power, rng):
    """Table II: each of two components' part of `power` (band, time), under least squares."""
    down = np.stack([np.eye(BANDS, k=-shift) for shift in range(SHIFTS)]).reshape(-1, BANDS)
    right = np.stack([np.eye(power.shape[1], k=shift) for shift in range(SHIFTS)])
    d, h = rng.random((SHIFTS, BANDS, 2)), rng.random((SHIFTS, 2, power.shape[1]))

    def bases():
        """(tau, phi, band, component)."""
        return (down @ d).reshape(SHIFTS, SHIFTS, BANDS, 2)

    for _ in range(ITERATIONS):
        d /= np.sqrt((d**2).sum((0, 1)))
        moved = bases()
        both = power, (moved @ h @ right[:, None]).sum((0, 1))
        up, low = ((moved.mT @ one @ right[:, None].mT).sum(0) for one in both)
        h *= up / (low + 1 / (h + TINY))  # Equation 36, for the active codes.
        delayed = h @ right[:, None]
        both = power, (moved @ delayed).sum((0, 1))
        up, low = (down.T @ (one @ delayed.mT).reshape(SHIFTS, -1, 2) for one in both)
        d *= (up + d * (d * low).sum((0, 1)) + TINY) / (low + d * (d * up).sum((0, 1)) + TINY)
    return np.einsum("tpfk,tpkn->kfn", bases(), h @ right[:, None])


def sub_sources(x, rng, with_emd):
    """Equations 37 and 38: two waveforms from each strong mode of `x`, or from `x` itself."""
    modes = emd(x, 10, 10) if with_emd else x[None]
    parts = []
    for mode in modes[(modes**2).sum(1) >= LEAST_SHARE * (modes**2).sum(1).sum()]:
        spectra = spectrogram(mode)
        first, second = GROUPS.T @ factorise(GROUPS @ np.abs(spectra) ** 2, rng)
        parts += [spectra * (first > second), spectra * (first <= second)]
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
    """Yields how the sub-sources are made and grouped, and the ISNR."""
    rng, made = np.random.default_rng(0), {}

    def grouped(by, with_emd):
        def separate(true):
            if (key := (true.tobytes(), with_emd)) not in made:
                made[key] = sub_sources(true.sum(0), rng, with_emd)
            parts = made[key]
            labels = kl_means(by(parts) + TINY, 2, rng) if by else (true @ parts.T).argmax(0)
            stems = np.eye(2)[labels].T @ parts
            return stems + (true.sum(0) - stems.sum(0)) / 2  # The weak modes.

        return score(separate)

    for name, by in READINGS.items():
        yield f"k-means on {name}", grouped(by, True), grouped(by, False)
    yield "the true sources", grouped(None, True), grouped(None, False)
