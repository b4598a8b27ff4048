"""The stretches of a long recording that tell the most about where its sources are."""

from itertools import zip_longest

import numpy as np

from audiosep.dsp.excerpts import evenly
from audiosep.dsp.stft import Stft
from audiosep.runtime import threads
from audiosep.runtime.arrays import TINY, Real, energy, spread
from audiosep.runtime.signal import Signal

_SECONDS = 2.5

_MOST_SURVEYED = 3000
_ALIKE = 0.6
"""Of a stretch's likeness to its best match: with less to all others, it is a new place."""


def telling_stretches(audio: Signal, rate: float, channels: list[int], count: int) -> list[slice]:
    """The quietest stretch, and then some of each place in turn, however seldom it sounds."""
    if audio.shape[1] <= (count + 1) * _SECONDS * rate:
        return [slice(0, audio.shape[1])]
    size = max(int(_SECONDS * rate), 1)
    spans = evenly(audio.shape[1], size, min(audio.shape[1] // size, _MOST_SURVEYED))
    used, stft = np.array(channels)[spread(len(channels), 4)], Stft.lasting(32, rate)
    described = []
    for first in range(0, len(spans), 16):  # A file is read by one thread.
        excerpts = [audio[:, span][used] for span in spans[first : first + 16]]
        described += threads.each(lambda excerpt: _describe(excerpt, stft), excerpts)
    features, levels = (np.array(column) for column in zip(*described, strict=True))
    clarity = np.linalg.norm(features, axis=1)
    unit = features / (clarity[:, None] + TINY)
    likeness = unit @ unit.T
    matches = (likeness - 2 * np.eye(len(unit), dtype=np.float32)).max(1)

    leaders: list[int] = []
    for k in np.argsort(-clarity, kind="stable"):
        if not leaders or (matches[k] > 0.4 and likeness[k, leaders].max() < _ALIKE * matches[k]):
            leaders.append(k)
    nearest, fit = likeness[leaders].argmax(0), likeness[leaders].max(0) * clarity
    queues = []
    for j, leader in enumerate(leaders):  # Its clearer half, spread over the recording.
        own = np.flatnonzero(nearest == j)
        own = own[fit[own] >= np.median(fit[own])] if len(own) > count else own
        queues.append([leader, *own[np.argsort(np.arange(len(own)) * 0.618 % 1)]])
    ranked = [int(np.where(levels > 0, levels, np.inf).argmin())]
    ranked += [k for turn in zip_longest(*queues) for k in turn if k is not None]
    return [spans[k] for k in sorted(list(dict.fromkeys(ranked))[:count])]


def _describe(excerpt: Real, stft: Stft) -> tuple[Real, float]:
    """The phases between the channels at its onsets, and its level."""
    level = float(excerpt[0].std(dtype=float))
    frames = excerpt[:, : excerpt.shape[1] // stft.size * stft.size] / np.float32(level or 1)
    windowed = frames.reshape(len(frames), -1, stft.size) * np.hanning(stft.size).astype(np.float32)
    x = np.fft.rfft(windowed)[..., stft.band(500, 6000)]
    power = energy(x).mean(0) + np.float32(1e-9)
    onset = np.maximum(1 - 4 * np.roll(power, 1, axis=0) / power, 0)
    onset *= power / (power + 0.05 * power.mean(0))
    cross = x[1:] * x[0].conj() / power
    cross = np.concatenate([cross, energy(x[:1]) / power - 1])
    mean = (cross * onset).sum(1) / (onset.sum(0) + 2)
    return np.concatenate([mean.real, mean.imag]).ravel(), level
