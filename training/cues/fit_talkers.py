"""Fit the weights by which a room's talkers are found: `python -m training.cues.fit_talkers CACHE`.

One scene in five is left out of the fits that link segments, and judges them. CACHE is a folder for
the scenes' descriptions; empty it after a change to room/segments.py.
"""

import pickle
import sys
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

from audiosep.algorithms.diarization import clustering
from audiosep.algorithms.diarization.embeddings import SpatialEmbedder
from audiosep.algorithms.diarization.vad import activity_features
from benchmarks.scores import ROOT
from training.cues import fitting

SCENES, ROUNDS = 480, 4
ABOUT = """How a room's talkers are found. Written by training/cues/fit_talkers.py.

Fitted on simulated and measured rooms (R3VIVAL, Aachen AIR), with voices from LibriSpeech, CMU
ARCTIC and VCTK, and ten recorded noises.
"""


def described(number, cache):
    """Of each variant: its name, segments, their features, the bands, and each source's true
    power."""
    if not (path := cache / f"{number:03}.pk").exists():
        import meetings

        rows = []
        for about, audio, powers in meetings.variants(number):
            embedder = SpatialEmbedder(audio := np.float32(audio), meetings.RATE)
            segments, features = embedder.described(audio)
            starts = np.arange(0, powers.shape[1], embedder.step // meetings.STEP)
            powers = np.add.reduceat(powers, starts, axis=1) + 1e-12
            rows.append((f"{about} {len(audio)}ch", segments, features, embedder.bands, powers))
        path.write_bytes(pickle.dumps(rows))
    return pickle.loads(path.read_bytes())


def fitted(rows, **options):
    """From rows of features, whether each example is positive, and its weight."""
    features = {name: np.concatenate([row[0][name] for row in rows]) for name in rows[0][0]}
    target, weight = (np.concatenate([row[k] for row in rows]) for k in (1, 2))
    return fitting.fit(features, fitting.logistic, target, weight / weight.mean(), **options)


def fit_speech(scenes):
    rows = [
        (features, powers[-1] < powers[:-1].sum(0), np.ones(len(powers.T)))
        for _, _, features, _, powers in scenes
    ]
    return fitted(rows, hidden=4, steps=1500)


def fit_movement(scenes):
    """From the first talker, who is the one that walks or changes seat."""
    rows = []
    for about, segments, _, bands, powers in scenes:
        if len(own := np.flatnonzero(powers.argmax(0) == 0)) > 8:
            features = clustering.movement(segments.take(own), bands)
            rows.append(
                (
                    {k: [feature] for k, feature in features.items()},
                    [about.split()[1] in ("walking", "reseated")],
                    [1],
                )
            )
    network = fitted(rows, hidden=2, steps=1000, decay=1e-3)
    right = [(network(features) > 0) == truth for features, truth, _ in rows]
    print(f"movement: {np.mean(right):.0%} right")
    return network


def fit_presence(scenes, speech, found):
    """With the talkers that were `found` in the `scenes`. One sounds within 20 dB of the whole."""
    rows = []
    for (_, segments, features, bands, powers), members in zip(scenes, found, strict=True):
        segments = segments._replace(speech=speech(features))
        leads = members @ np.eye(len(segments.speech), dtype=bool)[segments.speech > 0]
        shares = powers / powers.sum(0)
        if sorted(owners := (leads @ shares.T).argmax(1)) == [*range(len(powers) - 1)]:
            sounding = shares[owners] > 0.01 + 0.1 * shares[-1]
            features = {
                name: feature.ravel()
                for name, feature in activity_features(segments, leads, bands).items()
            }
            rows.append((features, sounding.ravel(), np.ones(sounding.size)))
    network = fitted(rows, hidden=8, steps=4000, batch=2048, decay=2e-5)
    right = np.hstack([(network(features) > 0) == truth for features, truth, _ in rows])
    print(f"presence: {right.mean():.1%} right")
    return network


class Scene:
    def __init__(self, about, segments, features, bands, powers, speech):
        segments = segments._replace(speech=speech(features))
        kept = np.flatnonzero(segments.speech > 0)
        self.about, self.affinities = about, clustering.Links(segments.take(kept), bands)
        self.affinities.segments = self.affinities.segments._replace(signatures=None)
        self.shares = (powers / powers.sum(0))[:, kept].T
        self.heard = powers.argmax(0)

    def owners(self, members):
        return (members @ self.shares).argmax(1)

    def grow(self, same, real, rng, pairs, groups):
        """Join as the networks would, or else as the truth would. Examples go to the lists."""

        def weigh_pairs(features, members):
            owners, sizes = self.owners(members), members.sum(1)
            truth = owners[:, None] == owners
            logits = (
                same(features)
                if same
                else np.where(truth, features["place"] + 1 + rng.random(), -1)
            )
            a, b = np.triu_indices(len(members), 1)
            # Large groups are few, and matter most; so do the pairs that might be joined.
            worth = 6 * np.minimum(sizes[a], sizes[b]) * (0.2 + (logits[a, b] > -2)) / len(members)
            drawn = rng.random(len(a)) < worth / 4
            a, b = a[drawn], b[drawn]
            pairs.append(
                (
                    {k: feature[a, b] for k, feature in features.items()},
                    truth[a, b],
                    np.maximum(worth[drawn], 4),
                )
            )
            return logits

        def weigh_groups(features, members):
            truth = np.isin(range(len(members)), self.mains(members))
            rest = np.arange(len(members)) != members.sum(1).argmax()
            groups.append(
                (
                    {k: feature[rest] for k, feature in features.items()},
                    truth[rest],
                    np.full(rest.sum(), 1 / len(members)),
                )
            )
            return real(features) if real else np.where(truth, 1, -1 / members.sum(1))

        return clustering.talkers(
            self.affinities, np.eye(len(self.shares), dtype=bool), weigh_pairs, weigh_groups, 8
        )[0]

    def mains(self, members):
        """The group that has the most of each talker."""
        owners, sizes = self.owners(members), members.sum(1)
        return [np.argmax(sizes * (owners == j)) for j in set(owners) - {self.shares.shape[1] - 1}]


def main(cache):
    cache.mkdir(exist_ok=True)
    numbers = range(SCENES)
    speech = fit_speech(one for k in numbers for one in described(k, cache))
    scenes = [(k % 5 == 0, Scene(*one, speech)) for k in numbers for one in described(k, cache)]
    rng, pairs, groups, same, real = np.random.default_rng(0), [], [], None, None
    for turn in range(ROUNDS + 1):
        results = [
            (out, one, one.grow(same, real, rng, *([], []) if out else (pairs, groups)))
            for k, (out, one) in enumerate(scenes)
            if turn > 1 or k % 3 == turn
        ]
        judge(results)
        if turn < ROUNDS:
            same = fitted(pairs, hidden=12, steps=8000, batch=1024, decay=5e-5)
        if 1 < turn < ROUNDS:
            real = fitted(groups, hidden=3, steps=1500, decay=1e-3)
        if turn < 2:
            groups.clear()
    moves = fit_movement(one for k in numbers for one in described(k, cache))
    found = (members for _, _, members in results)
    present = fit_presence((one for k in numbers for one in described(k, cache)), speech, found)
    fitting.write(
        ROOT / "audiosep/algorithms/diarization/weights.py",
        ABOUT,
        SPEECH=speech,
        SAME=same,
        REAL=real,
        MOVES=moves,
        PRESENT=present,
    )


def judge(results):
    table = {}
    for out, scene, members in results:
        won = members @ scene.shares[:, :-1]
        right = (
            won[linear_sum_assignment(won, maximize=True)].sum() / scene.shares[:, :-1].max(1).sum()
        )
        keys = scene.about.split()[1], "left out" if out else "fitted", "alone" * (len(won.T) == 1)
        for key in filter(None, keys):
            table.setdefault(key, []).append(
                (len(members) == len(won.T), len(members) > len(won.T), right)
            )
    print(
        {key: np.mean(rows, 0, float).round(2).tolist() for key, rows in sorted(table.items())},
        flush=True,
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
