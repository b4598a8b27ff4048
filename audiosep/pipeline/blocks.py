"""Long recordings: overlapping blocks, and a digest that keeps each source in its stem.

The digest is a few seconds of each different thing that happens in the recording. It is separated
first, and then again in front of every block. So each block's model has heard every source, even
one that is silent there, and the digest's stems say which of the block's is which.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from audiosep.algorithms.kmeans import kmeans, squared_distance
from audiosep.dsp.excerpts import evenly
from audiosep.dsp.stft import Stft
from audiosep.runtime.arrays import TINY, Real, energy
from audiosep.runtime.assignment import assign
from audiosep.runtime.signal import Signal

EXCERPTS, _EXCERPT_SECONDS = 8, 2
WHOLE_SECONDS = 60
"""The most that is ever surveyed, or separated blindly, in one piece."""

_OVERLAP_SECONDS = 1.5
_MOST_SURVEYED, _GLANCED = 900, 60
"""Excerpts to choose from: where no source may be missed, and otherwise."""


def spans(samples: int, block: int, rate: float) -> list[slice]:
    """Equal spans of about `block` samples, each running a little into the next."""
    edges = np.linspace(0, samples, -(-samples // block) + 1).astype(int).tolist()
    return [slice(start, min(stop + _overlap(rate), samples)) for start, stop in pairwise(edges)]


def crossfade(blocks: Iterator[Real], rate: float) -> Iterator[Real]:
    """The stems of overlapping `spans`, as pieces that follow each other without a seam."""
    overlap = _overlap(rate)
    rising = (np.sin(np.linspace(0, np.pi / 2, overlap)) ** 2).astype(np.float32)
    held = next(blocks)
    for block in blocks:
        tail = held[..., -overlap:]
        block[..., :overlap] = tail + rising * (block[..., :overlap] - tail)
        yield held[..., :-overlap]
        held = block
    yield held


def digest(audio: Signal, rate: float, thorough: bool) -> list[slice]:
    """Excerpts, in order: one from each cluster of spectrum and direction."""
    size = max(int(_EXCERPT_SECONDS * rate), 1)
    count = min(audio.shape[1] // size, _MOST_SURVEYED if thorough else _GLANCED)
    excerpts, stft = evenly(audio.shape[1], size, count), Stft.lasting(32, rate)
    surveyed = [_describe(audio[:, span], stft) for span in excerpts]
    features, levels = (np.array(column) for column in zip(*surveyed, strict=True))
    audible = np.flatnonzero(
        levels >= 0.03 * np.quantile(levels[levels >= 1e-4 * levels.max()], 0.9)
    )
    features, groups = features[audible], min(EXCERPTS, len(audible))
    labels = kmeans(
        features, np.ones(len(audible)), groups, np.random.default_rng(0), squared_distance
    )
    chosen = []
    for label in np.unique(labels):
        members = np.flatnonzero(labels == label)
        nearest = squared_distance(features[members], features[members].mean(0)).argmin()
        chosen.append(audible[members[nearest]])
    return [excerpts[k] for k in sorted(chosen)]


def joined(audio: Signal, spans: list[slice], rate: float) -> Real:
    """The `spans` end to end. Those of a digest's length fade in and out, so that none clicks."""
    parts = [audio[:, span] for span in spans]
    for k, part in enumerate(parts):
        if len(parts) > 1 and (size := part.shape[1]) <= 1.5 * _EXCERPT_SECONDS * rate:
            ramp = np.minimum(np.arange(1, size + 1) / (0.02 * rate), 1).astype(np.float32)
            parts[k] = (mean := part.mean(1, keepdims=True)) + (part - mean) * ramp * ramp[::-1]
    return np.hstack(parts) if len(parts) > 1 else parts[0]


def in_order(stems: Real, anchors: Real) -> Real:
    """`stems` that begin with the digest, in the order of the digest's own."""
    if not len(stems):
        return stems
    overlap = np.einsum("jcn,kcn->jk", anchors, stems[..., : anchors.shape[2]], dtype=float)
    return stems[assign(overlap[None])[0]]


def _overlap(rate: float) -> int:
    return max(int(_OVERLAP_SECONDS * rate), 1)


def _describe(excerpt: Real, stft: Stft) -> tuple[Real, float]:
    """Each channel's spectrum and its coherence with the first, and the level."""
    level = float(excerpt.std(1, dtype=float).mean())
    x = stft.forward(excerpt / np.float32(level or 1))[:, stft.band(60, 2500)]
    power = energy(x).mean(-1)
    cross = (x[1:] * x[0].conj()).mean(-1) / (power.mean(0) + TINY)
    parts = 2 * (power / (power.mean() + TINY)) ** 0.25, cross.real, cross.imag
    return np.concatenate(parts).ravel(), level
