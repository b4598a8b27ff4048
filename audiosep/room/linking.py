"""Join moments of talk into talkers, by place, by continuity and by voice.

Groups grow from single moments. In each round, a fitted network weighs every pair of groups, and
the surest pairs are joined. So one rule joins a seated talker's turns, the steps of a walk, and the
two seats of someone who has moved.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from audiosep.room.moments import FRAMES, Moments
from audiosep.runtime.arrays import Index, Real

Members = NDArray[np.bool_]
"""(group, moment)."""

Weigh = Callable[[dict[str, Real], Members], Real]
"""Log odds from cues. It is shown the groups too, so that a fit can label its examples."""

_PLENTY = 60
"""Moments beyond these, a quarter of a minute, are no further evidence."""

_PRIOR_BINS = 5
"""A likeness is shrunk as if this many more bins had been compared, and had shown nothing."""

_BEST_MATCHES = 4
"""A moment's clarity is its likeness to so many others."""

_REACHES_SECONDS = {"next": 0.4, "near": 1.5}
"""Over these times, someone who walks is still in about the same place; and is not far from it."""

_NEIGHBOURS = 8
"""Frames that are taken as a frame's likes in voice."""

_SAME_SOUND_SECONDS = 0.6
"""Frames that lie nearer may be alike only because they share a syllable, or its echo."""

_PITCH_WEIGHT, _PITCH_WIDTH = 6, 0.08
"""An octave counts like this many deviations of a cepstral coefficient; octaves that look alike."""

_SURE = 0.6
"""Within a round, only pairs with this part of the surest one's log odds are joined."""

_SMALL = np.float32(1e-6)


class Links:
    """What every two `moments` have in common, from which the cues for two groups are summed."""

    def __init__(self, moments: Moments, bands: list[slice]) -> None:
        self.moments, count = moments, len(moments.seconds)
        apart = 1 - np.eye(count, dtype=np.float32)
        products, overlaps = moments.compared(bands)
        product, overlap = products.sum(0), overlaps.sum(0)
        likeness = product / (overlap + _PRIOR_BINS)
        self._clarity = np.sort(likeness)[:, -_BEST_MATCHES:].mean(1).clip(0.01)
        scale = np.sqrt(np.outer(self._clarity, self._clarity))
        self._likeness = likeness / scale
        lags = np.abs(moments.seconds[:, None] - moments.seconds).astype(np.float32)
        self._ratios = {"place": (product, (overlap + _PRIOR_BINS * apart) * scale)}
        for k, (own, weight) in enumerate(zip(products, overlaps, strict=True)):
            self._ratios[f"place in band {k + 1}"] = own, (weight + _PRIOR_BINS * apart) * scale
        self._nearness = {
            name: np.exp(-np.minimum(lags / reach, 20)) * apart
            for name, reach in _REACHES_SECONDS.items()
        }
        self._voices = _voice_neighbours(moments, lags > _SAME_SOUND_SECONDS)
        self._weights = np.square(moments.voicing) + _SMALL
        offsets = moments.timbres[..., -1:] - np.arange(6, 8.7, _PITCH_WIDTH, dtype=np.float32)
        peaks = np.exp(-np.minimum((offsets / _PITCH_WIDTH) ** 2 / 2, 20))
        self._pitches = (peaks * self._weights[..., None]).sum(1)

    def cues(self, members: Members) -> dict[str, Real]:
        """Symmetric matrices (group, group). What each group has alone is given for both."""
        m, moments = members.astype(np.float32), self.moments
        sizes = m.sum(1)
        mean = m / sizes[:, None]

        def summed(matrix: Real) -> Real:
            return m @ matrix @ m.T

        cues = {name: summed(a) / (summed(b) + _SMALL) for name, (a, b) in self._ratios.items()}
        for name, nearness in self._nearness.items():
            contact = summed(nearness)
            cues[f"place when {name}"] = summed(nearness * self._likeness) / (contact + 0.1)
            cues[f"time {name}"] = np.log(contact / np.minimum.outer(sizes, sizes) + 0.03)
        nearest = np.array([self._likeness[own].max(0) for own in members])
        cues["nearest place"] = np.array([nearest[:, own].max(1) for own in members])

        found, expected = map(summed, self._voices)
        voices = np.log((found + _NEIGHBOURS) / (expected + _NEIGHBOURS))
        cues["voice"] = voices
        pitches = np.sqrt(mean @ self._pitches / (mean @ self._pitches.sum(1))[:, None])
        cues["pitch"] = np.sqrt(np.maximum(1 - pitches @ pitches.T, 0))
        timbres = m @ np.einsum("nfc,nf->nc", moments.timbres[..., :-1], self._weights)
        timbres /= (m @ self._weights.sum(1))[:, None]
        gram = timbres @ timbres.T
        cues["timbre"] = np.log(
            np.abs(gram.diagonal() + gram.diagonal()[:, None] - 2 * gram) + 0.01
        )
        level, time = mean @ moments.levels, mean @ moments.seconds
        spans = np.maximum(mean @ moments.seconds**2 - time**2, 0) + 1
        cues["level"] = np.abs(level[:, None] - level)
        cues["one after the other"] = np.minimum(
            np.abs(time[:, None] - time) / np.sqrt(spans[:, None] + spans), 3
        )

        order = sizes + np.arange(len(sizes)) / len(sizes)
        smaller = order[:, None] < order
        each = {
            "size": np.log(np.minimum(sizes, _PLENTY)),
            "stillness": np.where(sizes > 1, cues["place"].diagonal(), 1),
            "clarity": np.log(mean @ self._clarity),
            "own voice": voices.diagonal(),
            "speech": mean @ np.tanh(moments.speech / 4),
            "revisits": nearest @ mean.T,
        }
        for name, values in each.items():
            table = np.broadcast_to(values, smaller.shape)
            cues[f"{name} of the smaller"] = np.where(smaller, table.T, table)
            cues[f"{name} of the larger"] = np.where(smaller, table, table.T)
        return cues

    def standing(self, members: Members, odds: Real) -> dict[str, Real]:
        """Signs (group,) that each group is a talker of its own, given the `odds` of the pairs.

        Others are the rest of a talker, a noise, or the moments in which two talkers overlap.
        """
        cues, sizes, moments = self.cues(members), members.sum(1), self.moments
        mean, own, nearest = members / sizes[:, None], np.arange(len(sizes)), odds.argmax(1)
        place = cues["place"] + np.diag(np.where(sizes > 1, 0.05, 1))
        scale = np.sqrt(np.abs(place.diagonal()))
        cosines = np.maximum(place / scale / scale[:, None], 0) * (own != own[:, None])
        cosines = np.sort(np.pad(cosines, [(0, 0), (1, 0)]))
        levels = mean @ moments.levels
        runs = (np.diff(members, prepend=False) & members).sum(1)
        return {
            "size": np.log(np.minimum(sizes, _PLENTY)),
            "smaller than the nearest": np.log(np.minimum(sizes / sizes[nearest], 1)),
            "nearest odds": odds.max(1).clip(-4),
            "nearest place": cosines[:, -1],
            "next nearest place": cosines[:, -2],
            "nearest voice": (cues["voice"] - cues["voice"].diagonal())[own, nearest],
            "nearest pitch": cues["pitch"][own, nearest],
            "length of a run": np.log(sizes / runs),
            "speech": mean @ np.tanh(moments.speech / 4),
            "level": levels - levels.max(),
            "clarity": np.log(mean @ self._clarity / self._clarity.mean()),
        }


def movement(moments: Moments, bands: list[slice]) -> dict[str, float]:
    """Signs that the talker of these `moments` moves: a place is less like those of other times."""
    cues = Links(moments, bands).cues(np.ones((1, len(moments.seconds)), bool))
    return {name: float(cue[0, 0]) for name, cue in cues.items() if name.startswith("place")}


def talkers(
    links: Links, members: Members, same: Weigh, real: Weigh, most: int
) -> tuple[Members, Real, float]:
    """Join the groups `members` into talkers; then let each group that is none join the nearest.

    `same` and `real` turn the cues of `Links` into log odds. Returns at `most` so many talkers, the
    log odds that each is real, and those of the likeliest group that was given up.
    """
    given_up = -np.inf
    while True:
        members, odds = _joined(links, members, same)
        if len(members) == 1:
            return members, np.full(1, np.inf), given_up
        standing = real(links.standing(members, odds), members)
        standing[members.sum(1).argmax()] = np.inf
        if standing[weakest := standing.argmin()] > 0 and len(members) <= most:
            return members, standing, given_up
        given_up = max(given_up, float(standing[weakest]))
        members[odds[weakest].argmax()] |= members[weakest]
        members = np.delete(members, weakest, axis=0)


def _joined(links: Links, members: Members, same: Weigh) -> tuple[Members, Real]:
    """Join groups while `same` gives two of them positive log odds (group, group) of being one.

    Returns the groups, and their odds.
    """
    while True:
        odds = same(links.cues(members), members)
        np.fill_diagonal(odds, -np.inf)
        if (surest := odds.max()) <= 0:
            return members, odds
        members, free = members.copy(), np.ones(len(members), bool)
        for a in np.argsort(-odds.max(1), kind="stable"):
            b = odds[a].argmax()
            if free[a] and free[b] and odds[a, b] > _SURE * surest:
                members[a] |= members[b]
                members[b], free[[a, b]] = False, False
        members = members[members.any(1)]


def _voice_neighbours(moments: Moments, allowed: NDArray[np.bool_]) -> tuple[Real, Real]:
    """How many likes the frames of each moment have in each other one, and would have by chance.

    Likes are the same sound, mostly from the same voice; so this compares voices sound by sound.
    """
    count = len(allowed)
    voiced: Index = np.flatnonzero(moments.voicing >= np.median(moments.voicing))
    frames, owners = moments.timbres.reshape(count * FRAMES, -1)[voiced], voiced // FRAMES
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
