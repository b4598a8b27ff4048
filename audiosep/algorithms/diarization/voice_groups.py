"""Windows of speech on one channel, and the signs that two groups of them are one person's.

How far two mean voices lie apart does not settle that, since a lively talker strays far. But one
person's manners run into each other and alternate within a sentence, and two people's do not.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from audiosep.algorithms.diarization.speaker_network import FRAME_SECONDS, VoiceFrames, unit
from audiosep.algorithms.mlp import Network
from audiosep.runtime.arrays import Index, Real

Members = NDArray[np.bool_]
"""(group, window)."""

PIECE, PIECES = 10, 3
"""Frames, and pieces: a window lasts 1.2 s, and one starts every 0.4 s."""
_LEAST_FRAMES = 10
"""A window needs so many frames in which one person speaks."""
_MOST_LINKED, _GROUPS = 1500, 14
_PLENTY_SECONDS = 60
"""More of a voice is no further evidence."""


class Windows:
    """Those of the `frames` that hold enough of one person's speech."""

    def __init__(self, frames: VoiceFrames) -> None:
        alone, starts = np.exp(frames.crowd[:, 1]), np.arange(0, len(frames.crowd), PIECE)
        alone *= alone > 0.5
        pieces = np.add.reduceat(
            np.c_[frames.voices * alone[:, None], np.exp(frames.crowd[:, 2]), alone], starts
        )
        pieces = np.pad(pieces, [(0, PIECES - 1), (0, 0)])
        sums = np.sum([pieces[k : k + len(starts)] for k in range(PIECES)], 0)
        self.starts: Index = np.flatnonzero(sums[:, -1] >= _LEAST_FRAMES)
        """In pieces."""
        self.voices = unit(sums[self.starts, :-2])
        """(window, dimension)."""
        self._seconds = sums[self.starts, -1] * FRAME_SECONDS / PIECES
        self._overlaps = sums[self.starts, -2] / (PIECE * PIECES)

    def joinings(self, one_person: Network, fewest: int = 1) -> Iterator[tuple[Members, Real]]:
        """Ever fewer groups, with the logits (group, group) that two are `one_person`'s.

        There are too many at first. Then the likeliest two are joined, until one is left.
        """
        from scipy.cluster.hierarchy import fcluster, linkage  # Slow to import.

        some = self.voices[:: len(self.voices) // _MOST_LINKED + 1]
        count = max(min(_GROUPS, int(self._seconds.sum() / 2)), 2 * fewest)
        labels = fcluster(linkage(some, "ward"), count, "maxclust")
        if len(some) < len(self.voices):
            labels = (self.voices @ unit(_members(labels) @ some).T).argmax(1)
        while True:
            labels = self._settled(labels, fewest)
            logits = one_person(self.features(members := _members(labels)))
            np.fill_diagonal(logits, -np.inf)
            yield members, logits
            if len(members) == 1:
                return
            first, second = np.unravel_index(logits.argmax(), logits.shape)
            labels[labels == second] = first

    def features(self, members: Members) -> dict[str, Real]:
        """Symmetric matrices (group, group)."""
        counts, seconds = members.sum(1), members @ self._seconds
        mean = (members / counts[:, None]).astype(np.float32)
        centres = unit(mean @ self.voices)
        distances = np.maximum(2 - 2 * centres @ centres.T, 0)

        # How far each window leans from its own group's centre towards each other one.
        cosines, labels = self.voices @ centres.T, members.argmax(0)
        own = cosines[np.arange(len(labels)), labels]
        leans = cosines - own[:, None]
        variances = np.maximum(mean @ leans**2 - (mean @ leans) ** 2, 0)

        # Windows that adjoin without overlapping, with speech all through.
        follow = self.starts[PIECES:] - self.starts[:-PIECES] == PIECES
        steps = (members[:, :-PIECES] * follow).astype(np.float32) @ members[:, PIECES:].T
        steps += steps.T
        chance = np.outer(steps.sum(1), steps.sum(1)) / (steps.sum() + 1)

        features = {
            "distance": np.log(distances + 0.02),
            "for their spread": np.log((distances**2 + 1e-4) / (variances + variances.T + 1e-3)),
            "alternate": np.log((steps + 1) / (np.minimum.outer(counts, counts) + 3)),
            "alternate over chance": np.log((steps + 1) / (chance + 1)),
            "scatter": np.full_like(distances, np.log(2.02 - 2 * own.mean())),
        }
        order = seconds + np.arange(len(counts)) * 1e-4
        each = {
            "size": np.log(np.minimum(seconds, _PLENTY_SECONDS)),
            "scatter": np.log(2.02 - 2 * mean @ own),
            "stays": (steps.diagonal() + 1) / (steps.sum(1) + 2),
            "overlap": mean @ self._overlaps,
            "fullness": seconds / counts,
        }
        for name, values in each.items():
            table = np.broadcast_to(values, distances.shape)
            features[f"{name} of the smaller"] = np.where(order[:, None] < order, table.T, table)
            features[f"{name} of the larger"] = np.where(order[:, None] < order, table, table.T)
        return features

    def _settled(self, labels: Index, fewest: int) -> Index:
        """Steps of spherical k-means, while they leave the `fewest` groups. Labels count from 0."""
        labels = np.unique(labels, return_inverse=True)[1]
        for _ in range(4):
            nearest = (self.voices @ unit(_members(labels) @ self.voices).T).argmax(1)
            kept, moved = np.unique(nearest, return_inverse=True)
            if len(kept) >= fewest:
                labels = moved
        return labels


def _members(labels: Index) -> Members:
    return labels == np.unique(labels)[:, None]
