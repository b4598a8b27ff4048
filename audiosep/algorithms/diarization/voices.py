"""Who speaks when on one channel, by voice alone: embed, cluster and resegment.

Windows of speech are clustered bottom up into too many groups, which are joined until the nearest
two are further apart than one person's groups are. A hidden Markov model, whose states are silence,
each talker and each pair of talkers, then gives every frame to those who speak in it.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from audiosep.algorithms.diarization import speaker_network
from audiosep.algorithms.diarization.speaker_network import RATE, REACH, STEP, VoiceFrames
from audiosep.algorithms.viterbi import viterbi
from audiosep.dsp.resample import resampled
from audiosep.dsp.sinc import GOOD
from audiosep.runtime import threads
from audiosep.runtime.arrays import TINY, Index, Real
from audiosep.runtime.signal import Lazy, Signal
from audiosep.weights import load

FRAME_SECONDS = STEP / RATE

_CHUNK = 500
"""Frames that are heard at once, at one level."""

_PIECE, _WINDOW_PIECES = 10, 3
"""A window lasts 1.2 s, and one starts every 0.4 s."""
_LEAST_FRAMES = 10
"""A window needs so many frames in which one person speaks."""
_MOST_WINDOWS, _GROUPS = 1500, 14

_SCATTER = 2.0
"""A group's mean errs by this many times its windows' scatter over its seconds of speech."""
_APART = 0.45
"""The squared distance between two mean voices from which they are two people's."""

_VOICE_WEIGHT, _SWITCH = 0.8, 4.0
"""Of the model: neighbouring frames repeat their evidence; and what it costs in log probability
that a talker starts or stops."""
_ROUNDS = 2
_DECODED, _MARGIN = 7500, 100
"""Frames that are decoded at once, and those on either side that are decoded with them."""


class Voices(NamedTuple):
    centres: Real
    """(talker, dimension): unit vectors."""
    nearest: float
    """How far apart the two most alike are, over the distance that makes two people; less 1."""
    joined: float
    """The same for the two groups that were last taken as one."""


def listen(audio: Signal, rate: float, channel: int = 0) -> VoiceFrames:
    """The network's frames for one `channel` of `audio` (channel, sample), of any length."""
    one = Lazy((1, audio.shape[1]), lambda start, stop: audio[:, start:stop][channel : channel + 1])
    slow, weights = resampled(one, rate, RATE, GOOD), load("speakers")
    count = -(-slow.shape[1] // STEP)
    edges = np.linspace(0, count, -(-count // _CHUNK) + 1).astype(int).tolist()

    def heard(k: int) -> VoiceFrames:
        first = max(edges[k] - REACH, 0)
        sound = slow[:, first * STEP : (edges[k + 1] + REACH) * STEP][0].astype(float)
        sound = np.pad((sound - sound.mean()) / (sound.std() or 1), (0, -len(sound) % STEP))
        found = speaker_network.forward(speaker_network.features(sound.astype(np.float32)), weights)
        return VoiceFrames(*(part[edges[k] - first : edges[k + 1] - first] for part in found))

    return VoiceFrames(
        *map(np.concatenate, zip(*threads.each(heard, range(len(edges) - 1)), strict=True))
    )


def centres_of(frames: VoiceFrames, active: NDArray[np.bool_]) -> Real:
    """The voices (talker, dimension) of those who are `active` (talker, frame), where alone."""
    weights = active * np.where(active.sum(0) == 1, np.exp(frames.crowd[:, 1]), np.float32(1e-3))
    return _unit(weights @ frames.voices)


def apart(centres: Real, others: Real) -> Real:
    """(centre, other): over 0 where two voices, each well heard, are two people's."""
    return (2 - 2 * centres @ others.T) / _APART - 1


def cluster(frames: VoiceFrames, count: int | None = None) -> Voices:
    """So many voices, or as many as there are; fewer if there is too little speech for them."""
    windows, shares = _windows(frames)
    if len(windows) < 2:
        return Voices(windows, np.inf, -np.inf)
    from scipy.cluster.hierarchy import fcluster, linkage  # Slow to import.

    groups = max(min(_GROUPS, int(shares.sum() / 2)), 2 * (count or 1))
    labels, joined = fcluster(linkage(windows, "ward"), groups, "maxclust"), -np.inf
    while True:
        labels = _settled(windows, labels, count or 1)
        members = labels == np.arange(labels.max() + 1)[:, None]
        centres = _unit(members @ windows)
        if len(centres) == 1:
            return Voices(centres, np.inf, joined)
        scatter = np.mean(np.square(windows - centres[labels]).sum(1))
        errors = _SCATTER * scatter / (members @ shares) / _APART
        margins = apart(centres, centres) - errors - errors[:, None]
        np.fill_diagonal(margins, np.inf)
        if len(centres) <= count if count else margins.min() > 0:
            return Voices(centres, float(margins.min()), joined)
        first, second = np.unravel_index(margins.argmin(), margins.shape)
        labels[labels == second], joined = first, float(margins.min())


def resegment(
    frames: VoiceFrames, centres: Real, given: NDArray[np.bool_] | None = None
) -> NDArray[np.bool_]:
    """Whether each talker speaks (talker, frame). Their `centres` are learnt again each round.

    In frames where any of the first few talkers is `given` (talker, frame), that is the answer.
    """
    talkers, length = range(len(centres)), len(frames.crowd)
    crowds = [(), *combinations(talkers, 1), *combinations(talkers, 2)]
    states = np.array([[j in crowd for j in talkers] for crowd in crowds], bool)
    heads, active = states.sum(1), np.zeros((len(centres), length), bool)
    transitions = -_SWITCH * (states[:, None] != states).sum(2)
    means = states / np.maximum(heads, 1)[:, None]
    prior = _VOICE_WEIGHT * np.log(np.maximum(heads, 1))
    for _ in range(_ROUNDS if len(centres) else 0):
        for start in range(0, length, _DECODED):
            span = slice(first := max(start - _MARGIN, 0), start + _DECODED + _MARGIN)
            logits = centres @ frames.voices[span].T
            logits -= np.logaddexp.reduce(logits)
            scores = frames.crowd[span].T[heads] + _VOICE_WEIGHT * means @ logits + prior[:, None]
            path = viterbi(scores, transitions)[start - first :][:_DECODED]
            active[:, start : start + _DECODED] = states[path].T
        if given is not None:
            active &= ~given.any(0)
            active[: len(given)] |= given
        centres = np.where(active.any(1, keepdims=True), centres_of(frames, active), centres)
    return active


def _windows(frames: VoiceFrames) -> tuple[Real, Real]:
    """Unit embeddings (window, dimension), and the seconds of speech that each stands for."""
    alone, starts = np.exp(frames.crowd[:, 1]), np.arange(0, len(frames.crowd), _PIECE)
    alone *= alone > 0.5
    pieces = np.add.reduceat(np.c_[frames.voices, np.ones_like(alone)] * alone[:, None], starts)
    pieces = np.pad(pieces, [(0, _WINDOW_PIECES - 1), (0, 0)])
    sums = np.sum([pieces[k : k + len(starts)] for k in range(_WINDOW_PIECES)], 0)
    sums = sums[sums[:, -1] >= _LEAST_FRAMES]
    sums = sums[:: len(sums) // _MOST_WINDOWS + 1]
    return _unit(sums[:, :-1]), sums[:, -1] * FRAME_SECONDS / _WINDOW_PIECES


def _settled(windows: Real, labels: Index, fewest: int) -> Index:
    """Steps of spherical k-means, while they leave the `fewest` groups. Labels count from 0."""
    labels = np.unique(labels, return_inverse=True)[1]
    for _ in range(4):
        centres = _unit((labels == np.arange(labels.max() + 1)[:, None]) @ windows)
        kept, moved = np.unique((windows @ centres.T).argmax(1), return_inverse=True)
        if len(kept) >= fewest:
            labels = moved
    return labels


def _unit(rows: Real) -> Real:
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + TINY)
