"""Who speaks when on one channel, by voice alone: embed, cluster and resegment.

Windows of speech are clustered bottom up into too many groups, which are joined while a fitted
network takes two for one person. A hidden Markov model, whose states are silence, each talker and
each pair of talkers, then gives every frame to those who speak in it.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from audiosep.algorithms.diarization.speaker_network import VoiceFrames, unit
from audiosep.algorithms.diarization.voice_groups import Windows
from audiosep.algorithms.diarization.voice_weights import ONE_PERSON
from audiosep.algorithms.viterbi import viterbi
from audiosep.runtime.arrays import Real

_APART = 0.4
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
    """The logits that the two most alike are two people's."""
    joined: float
    """The same for the two groups that were last taken as one."""


def centres_of(frames: VoiceFrames, active: NDArray[np.bool_]) -> Real:
    """The voices (talker, dimension) of those who are `active` (talker, frame), where alone."""
    weights = active * np.where(active.sum(0) == 1, np.exp(frames.crowd[:, 1]), np.float32(1e-3))
    return unit(weights @ frames.voices)


def apart(centres: Real, others: Real) -> Real:
    """(centre, other): over 0 where two voices, each well heard, are two people's."""
    return (2 - 2 * centres @ others.T) / _APART - 1


def cluster(frames: VoiceFrames, count: int | None = None) -> Voices:
    """So many voices, or as many as there are; fewer if there is too little speech for them."""
    windows, joined = Windows(frames), -np.inf
    if len(windows.voices) < 2:
        return Voices(windows.voices, np.inf, joined)
    for members, logits in windows.joinings(ONE_PERSON, count or 1):
        nearest = -float(logits.max())
        if len(members) <= count if count else nearest > 0:
            break
        joined = nearest
    return Voices(unit(members @ windows.voices), nearest, joined)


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
