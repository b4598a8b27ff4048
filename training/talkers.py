"""Fit the five networks by which the talkers in a room are found, if they take turns."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from audiosep.algorithms.diarization import clustering, weights
from audiosep.algorithms.diarization.embeddings import Segments, SpatialEmbedder
from audiosep.algorithms.diarization.vad import activity_features
from training import fitting
from training.simulate.effects import unit
from training.simulate.meetings import RoomStock, meeting, variants
from training.stock import RATE

MEETINGS, JUDGED, ROUNDS = 520, 100, 4


class Scene(NamedTuple):
    segments: Segments
    features: dict
    """From which each segment's `speech` is judged."""
    bands: list[slice]
    shares: np.ndarray
    """(source, segment): of the power, each talker's and last the noise's."""
    moves: bool


def meeting_example(stock, rng) -> list[Scene]:
    scenes = []
    for images, noise, moves in variants(meeting(stock, rng), rng):
        embedder = SpatialEmbedder(audio := unit(images.sum(0) + noise), RATE)
        powers = np.square([*images[:, 0], noise[0]])
        powers = np.add.reduceat(powers, range(0, audio.shape[1], embedder.step), axis=1) + 1e-12
        scenes.append(
            Scene(*embedder.described(audio), embedder.bands, powers / powers.sum(0), moves)
        )
    return scenes


class Growth:
    """The segments of a scene's speech, which are joined into talkers again and again."""

    def __init__(self, scene: Scene, speech):
        self.scene, self.segments = scene, scene.segments._replace(speech=speech(scene.features))
        self.kept = np.flatnonzero(self.segments.speech > 0)
        self.affinities = clustering.Affinities(self.segments.take(self.kept), scene.bands)
        self.shares = scene.shares[:, self.kept].T

    def grow(self, same, real, rng, pairs, groups):
        """Join as the networks would, or else as the truth would. Examples go to the lists."""

        def weigh_pairs(features, members):
            owners, sizes = (members @ self.shares).argmax(1), members.sum(1)
            truth = owners[:, None] == owners
            ideal = np.where(truth, features["place"] + 1 + rng.random(), -1)
            logits = same(features) if same else ideal
            a, b = np.triu_indices(len(members), 1)
            # Large groups are few, and matter most; so do the pairs that might be joined.
            worth = 6 * np.minimum(sizes[a], sizes[b]) * (0.2 + (logits[a, b] > -2)) / len(members)
            drawn = rng.random(len(a)) < worth / 4
            a, b = a[drawn], b[drawn]
            some = {name: feature[a, b] for name, feature in features.items()}
            pairs.append((some, truth[a, b], np.maximum(worth[drawn], 4)))
            return logits

        def weigh_groups(features, members):
            """A group is real if it has the most of some talker."""
            owners, sizes = (members @ self.shares).argmax(1), members.sum(1)
            talkers = set(owners) - {len(self.scene.shares) - 1}
            truth = np.isin(range(len(sizes)), [np.argmax(sizes * (owners == j)) for j in talkers])
            rest = np.arange(len(sizes)) != sizes.argmax()
            some = {name: feature[rest] for name, feature in features.items()}
            groups.append((some, truth[rest], np.full(rest.sum(), 1 / len(sizes))))
            return real(features) if real else np.where(truth, 1, -1 / sizes)

        self.members = clustering.in_section(self.affinities, weigh_pairs, weigh_groups, 8)[0]

    def presence(self):
        """An example, if the talkers were found. One sounds within 20 dB of the whole."""
        shares = self.scene.shares
        leads = self.members @ (self.kept[:, None] == np.arange(shares.shape[1]))
        if sorted(owners := (leads @ shares.T).argmax(1)) != [*range(len(shares) - 1)]:
            return None
        sounding = shares[owners] > 0.01 + 0.1 * shares[-1]
        return activity_features(self.segments, leads, self.scene.bands), sounding

    def score(self):
        """Whether too few, and too many, were counted; and the share given to the right talker."""
        won = self.members @ self.shares[:, :-1]
        right = won[linear_sum_assignment(won, maximize=True)].sum()
        return (
            len(won) < len(won.T),
            len(won) > len(won.T),
            right / self.shares[:, :-1].max(1).sum(),
        )


def _scenes(stock, count):
    return [one for some in fitting.drawn(meeting_example, stock, count) for one in some]


def _speech(scenes):
    return [(one.features, one.shares[-1] < 0.5) for one in scenes]


def _movement(scenes):
    """Of the first talker, who is the one that walks or changes seat."""
    return [
        (clustering.movement(one.segments.take(own), one.bands), one.moves)
        for one in scenes
        if len(own := np.flatnonzero(one.shares.argmax(0) == 0)) > 8
    ]


def _growths(scenes, speech):
    return [Growth(one, speech) for one in scenes if np.sum(speech(one.features) > 0) >= 4]


def fitted(scenes):
    """Each round learns from the groups that the last one's networks make, mistakes and all.

    Ross, Gordon and Bagnell, "A reduction of imitation learning and structured prediction to
    no-regret online learning".
    """
    speech = fitting.classifier(_speech(scenes), hidden=4, steps=1500, decay=1e-4)
    growths, rng = _growths(scenes, speech), np.random.default_rng(0)
    pairs, groups, same, real = [], [], None, None
    for turn in range(ROUNDS):
        if turn <= 2:  # Until then, the groups are not yet like those that will be met.
            groups.clear()
        for one in growths[turn::3] if turn < 2 else growths:
            one.grow(same, real, rng, pairs, groups)
        steps = 8000 if turn == ROUNDS - 1 else 2500
        same = fitting.classifier(pairs, hidden=12, steps=steps, batch=1024, decay=5e-5)
        if turn >= 2:
            real = fitting.classifier(groups, hidden=3, steps=1500)
    present = [*filter(None, (one.presence() for one in growths))]
    return {
        "SPEECH": speech,
        "SAME": same,
        "REAL": real,
        "MOVES": fitting.classifier(_movement(scenes), hidden=2),
        "PRESENT": fitting.classifier(present, hidden=8, steps=4000, decay=2e-5),
    }


def judge(networks, scenes):
    for one in (growths := _growths(scenes, networks["SPEECH"])):
        one.grow(networks["SAME"], networks["REAL"], np.random.default_rng(0), [], [])
    fewer, more, right = np.sum([one.score() for one in growths], 0)
    print(
        f"Of {len(growths)} meetings, too few talkers in {fewer:.0f} and too many in {more:.0f};",
        f"{right / len(growths):.1%} of the speech goes to the right one",
    )
    present = [*filter(None, (one.presence() for one in growths))]
    for name, rows in (
        ("SPEECH", _speech(scenes)),
        ("MOVES", _movement(scenes)),
        ("PRESENT", present),
    ):
        fitting.judge(name, networks[name], rows)


def refit(root: Path) -> None:
    networks = fitted(_scenes(RoomStock(root), MEETINGS))
    about = "How a room's talkers are found. See training/cards/talkers.md."
    fitting.write(weights, about, **networks)
    judge(networks, _scenes(RoomStock(root, "test"), JUDGED))
