"""Join segments of talk into talkers, by place, by continuity and by voice.

Groups grow from single segments. In each round, a fitted network weighs every pair of groups, and
the surest pairs are joined. So one rule joins a seated talker's turns, the steps of a walk, and the
two seats of someone who has moved.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from audiosep.algorithms.diarization.embeddings import FRAMES, Segments
from audiosep.algorithms.diarization.speaker_network import unit
from audiosep.runtime.arrays import Index, Real

Members = NDArray[np.bool_]
"""(group, segment)."""

Weigh = Callable[[dict[str, Real], Members], Real]
"""Logits from features. It is shown the groups too, so that a fit can label its examples."""

_PLENTY = 60
"""Segments beyond these, a quarter of a minute, are no further evidence."""

_PRIOR_BINS = 5
"""A likeness is shrunk as if this many more bins had been compared, and had shown nothing."""

_BEST_MATCHES = 4
"""A segment's clarity is its likeness to so many others."""

_REACHES_SECONDS = {"next": 0.4, "near": 1.5}
"""Over these times, someone who walks is still in about the same place; and is not far from it."""

_NEIGHBOURS = 8
"""Frames that are taken as a frame's likes in voice."""

_SAME_SOUND_SECONDS = 0.6
"""Frames that lie nearer may be alike only because they share a syllable, or its echo."""

_PITCH_WEIGHT, _PITCH_WIDTH = 6, 0.08
"""An octave counts like this many deviations of a cepstral coefficient; octaves that look alike."""

_SURE = 0.6
"""Within a round, only pairs with this part of the surest one's logits are joined."""

_TWO, _FEWEST_OF_A_HALF = -1, 8
"""The logits of being one person under which a talker's halves are two; and their least size."""

_SMALL = np.float32(1e-6)


class Affinities:
    """What every two `segments` have in common, from which the features for two groups are
    summed."""

    def __init__(self, segments: Segments, bands: list[slice]) -> None:
        self.segments, count = segments, len(segments.seconds)
        apart = 1 - np.eye(count, dtype=np.float32)
        products, overlaps = segments.compared(bands)
        product, overlap = products.sum(0), overlaps.sum(0)
        likeness = product / (overlap + _PRIOR_BINS)
        self._clarity = np.sort(likeness)[:, -_BEST_MATCHES:].mean(1).clip(0.01)
        scale = np.sqrt(np.outer(self._clarity, self._clarity))
        self._likeness = likeness / scale
        lags = np.abs(segments.seconds[:, None] - segments.seconds).astype(np.float32)
        self._ratios = {"place": (product, (overlap + _PRIOR_BINS * apart) * scale)}
        for k, (own, weight) in enumerate(zip(products, overlaps, strict=True)):
            self._ratios[f"place in band {k + 1}"] = own, (weight + _PRIOR_BINS * apart) * scale
        self._nearness = {
            name: np.exp(-np.minimum(lags / reach, 20)) * apart
            for name, reach in _REACHES_SECONDS.items()
        }
        self._voices = _voice_neighbours(segments, lags > _SAME_SOUND_SECONDS)
        self._weights = np.square(segments.voicing) + _SMALL
        offsets = segments.timbres[..., -1:] - np.arange(6, 8.7, _PITCH_WIDTH, dtype=np.float32)
        peaks = np.exp(-np.minimum((offsets / _PITCH_WIDTH) ** 2 / 2, 20))
        self._pitches = (peaks * self._weights[..., None]).sum(1)

    def features(self, members: Members) -> dict[str, Real]:
        """Symmetric matrices (group, group). What each group has alone is given for both."""
        m, segments = members.astype(np.float32), self.segments
        sizes = m.sum(1)
        mean = m / sizes[:, None]

        def summed(matrix: Real) -> Real:
            return m @ matrix @ m.T

        features = {name: summed(a) / (summed(b) + _SMALL) for name, (a, b) in self._ratios.items()}
        for name, nearness in self._nearness.items():
            contact = summed(nearness)
            features[f"place when {name}"] = summed(nearness * self._likeness) / (contact + 0.1)
            features[f"time {name}"] = np.log(contact / np.minimum.outer(sizes, sizes) + 0.03)
        nearest = np.array([self._likeness[own].max(0) for own in members])
        features["nearest place"] = np.array([nearest[:, own].max(1) for own in members])

        found, expected = map(summed, self._voices)
        voices = np.log((found + _NEIGHBOURS) / (expected + _NEIGHBOURS))
        features["voice"] = voices
        speakers = m @ (heard := segments.voices * segments.crowd[:, 1:2])
        features["speaker"] = np.log(2.02 - 2 * unit(speakers) @ unit(speakers).T)
        pitches = np.sqrt(mean @ self._pitches / (mean @ self._pitches.sum(1))[:, None])
        features["pitch"] = np.sqrt(np.maximum(1 - pitches @ pitches.T, 0))
        timbres = m @ np.einsum("nfc,nf->nc", segments.timbres[..., :-1], self._weights)
        timbres /= (m @ self._weights.sum(1))[:, None]
        gram = timbres @ timbres.T
        features["timbre"] = np.log(
            np.abs(gram.diagonal() + gram.diagonal()[:, None] - 2 * gram) + 0.01
        )
        level, time = mean @ segments.levels, mean @ segments.seconds
        spans = np.maximum(mean @ segments.seconds**2 - time**2, 0) + 1
        features["level"] = np.abs(level[:, None] - level)
        features["one after the other"] = np.minimum(
            np.abs(time[:, None] - time) / np.sqrt(spans[:, None] + spans), 3
        )

        order = sizes + np.arange(len(sizes)) / len(sizes)
        smaller = order[:, None] < order
        each = {
            "size": np.log(np.minimum(sizes, _PLENTY)),
            "stillness": np.where(sizes > 1, features["place"].diagonal(), 1),
            "clarity": np.log(mean @ self._clarity),
            "own voice": voices.diagonal(),
            "one speaker": np.linalg.norm(speakers, axis=1)
            / (m @ np.linalg.norm(heard, axis=1) + _SMALL),
            "overlap": mean @ segments.crowd[:, 2],
            "speech": mean @ np.tanh(segments.speech / 4),
            "revisits": nearest @ mean.T,
        }
        for name, values in each.items():
            table = np.broadcast_to(values, smaller.shape)
            features[f"{name} of the smaller"] = np.where(smaller, table.T, table)
            features[f"{name} of the larger"] = np.where(smaller, table, table.T)
        return features

    def standing(self, members: Members, logits: Real) -> dict[str, Real]:
        """Signs (group,) that each group is a talker of its own, given the `logits` of the pairs.

        Others are the rest of a talker, a noise, or the segments in which two talkers overlap.
        """
        features, sizes, segments = self.features(members), members.sum(1), self.segments
        mean, own, nearest = members / sizes[:, None], np.arange(len(sizes)), logits.argmax(1)
        place = features["place"] + np.diag(np.where(sizes > 1, 0.05, 1))
        scale = np.sqrt(np.abs(place.diagonal()))
        cosines = np.maximum(place / scale / scale[:, None], 0) * (own != own[:, None])
        cosines = np.sort(np.pad(cosines, [(0, 0), (1, 0)]))
        levels = mean @ segments.levels
        runs = (np.diff(members, prepend=False) & members).sum(1)
        return {
            "size": np.log(np.minimum(sizes, _PLENTY)),
            "smaller than the nearest": np.log(np.minimum(sizes / sizes[nearest], 1)),
            "nearest logits": logits.max(1).clip(-4),
            "nearest place": cosines[:, -1],
            "next nearest place": cosines[:, -2],
            "nearest voice": (features["voice"] - features["voice"].diagonal())[own, nearest],
            "nearest speaker": features["speaker"][own, nearest],
            "most alike speaker": (features["speaker"] + 9 * (own == own[:, None])).min(1),
            "overlap": mean @ segments.crowd[:, 2],
            "nobody speaks": mean @ segments.crowd[:, 0],
            "nearest pitch": features["pitch"][own, nearest],
            "length of a run": np.log(sizes / runs),
            "speech": mean @ np.tanh(segments.speech / 4),
            "level": levels - levels.max(),
            "clarity": np.log(mean @ self._clarity / self._clarity.mean()),
        }


def movement(segments: Segments, bands: list[slice]) -> dict[str, float]:
    """Signs that the talker of these `segments` moves: a place is less like those of other
    times."""
    features = Affinities(segments, bands).features(np.ones((1, len(segments.seconds)), bool))
    return {
        name: float(feature[0, 0]) for name, feature in features.items() if name.startswith("place")
    }


def talkers(
    affinities: Affinities, members: Members, same: Weigh, real: Weigh, most: int
) -> tuple[Members, Real, float]:
    """Join the groups `members` into talkers; then let each group that is none join the nearest.

    `same` and `real` turn the features of `Affinities` into logits. Returns at `most` so many
    talkers, the logits that each is real, and those of the likeliest group that was given up.
    """
    given_up = -np.inf
    while True:
        members, logits = _joined(affinities, members, same)
        if len(members) == 1:
            return members, np.full(1, np.inf), given_up
        standing = real(affinities.standing(members, logits), members)
        standing[members.sum(1).argmax()] = np.inf
        if standing[weakest := standing.argmin()] > 0 and len(members) <= most:
            return members, standing, given_up
        given_up = max(given_up, float(standing[weakest]))
        members[logits[weakest].argmax()] |= members[weakest]
        members = np.delete(members, weakest, axis=0)


def in_section(
    affinities: Affinities, same: Weigh, real: Weigh, most: int
) -> tuple[Members, Real, float]:
    """As `talkers`, from single segments.

    Two people at one place are joined before enough is heard of their voices. So each talker is
    then halved by voice, and stays so if `same` takes the halves for two.
    """
    alone = np.eye(len(affinities.segments.seconds), dtype=bool)
    members = (found := talkers(affinities, alone, same, real, most))[0]
    parts = [_halves(affinities.segments, own) for own in members]
    trial, firsts = np.concatenate(parts), np.cumsum([0, *map(len, parts)])
    logits = same(affinities.features(trial), trial)
    kept = [
        halves if len(halves) == 2 and logits[k, k + 1] < _TWO else own[None]
        for own, halves, k in zip(members, parts, firsts, strict=False)
    ]
    if len(split := np.concatenate(kept)) == len(members):
        return found
    return talkers(affinities, split, same, real, most)


def _halves(segments: Segments, own: NDArray[np.bool_]) -> Members:
    """The two groups of the most alike voices among these segments; one, if either is too small."""
    rows = np.flatnonzero(own)
    near = np.abs(segments.seconds[rows, None] - segments.seconds[rows]) < _SAME_SOUND_SECONDS
    voices = unit(near @ segments.voices[rows])
    sides = np.linalg.svd(voices - voices.mean(0), full_matrices=False)[0][:, 0] > 0
    for _ in range(4):  # Steps of k-means.
        sides = voices @ (unit(sides @ voices) - unit(~sides @ voices)) > 0
    if min(sides.sum(), (~sides).sum()) < _FEWEST_OF_A_HALF:
        return own[None]
    halves = np.zeros((2, len(own)), bool)
    halves[sides.astype(int), rows] = True
    return halves


def _joined(affinities: Affinities, members: Members, same: Weigh) -> tuple[Members, Real]:
    """Join groups while `same` gives two of them positive logits (group, group) of being one.

    Returns the groups, and their logits.
    """
    while True:
        logits = same(affinities.features(members), members)
        np.fill_diagonal(logits, -np.inf)
        if (surest := logits.max()) <= 0:
            return members, logits
        members, free = members.copy(), np.ones(len(members), bool)
        for a in np.argsort(-logits.max(1), kind="stable"):
            b = logits[a].argmax()
            if free[a] and free[b] and logits[a, b] > _SURE * surest:
                members[a] |= members[b]
                members[b], free[[a, b]] = False, False
        members = members[members.any(1)]


def _voice_neighbours(segments: Segments, allowed: NDArray[np.bool_]) -> tuple[Real, Real]:
    """How many likes the frames of each segment have in each other one, and would have by chance.

    Likes are the same sound, mostly from the same voice; so this compares voices sound by sound.
    """
    count = len(allowed)
    voiced: Index = np.flatnonzero(segments.voicing >= np.median(segments.voicing))
    frames, owners = segments.timbres.reshape(count * FRAMES, -1)[voiced], voiced // FRAMES
    frames = frames - frames.mean(0)
    frames[:, :-1] /= frames[:, :-1].std(0) + _SMALL
    frames[:, -1] *= _PITCH_WEIGHT
    distances = np.square(frames).sum(1) - 2 * frames @ frames.T
    distances[~allowed[owners][:, owners]] = np.inf
    likes = np.argpartition(distances, min(_NEIGHBOURS, len(frames)) - 1)[:, :_NEIGHBOURS]
    pairs = (owners[:, None] * count + owners[likes]).ravel()
    found = np.bincount(pairs, minlength=count**2).reshape(count, count) * allowed
    sizes = np.bincount(owners, minlength=count)
    expected = np.outer(sizes, sizes) * allowed * _NEIGHBOURS / len(frames)
    return (found + found.T).astype(np.float32) / 2, expected.astype(np.float32)
