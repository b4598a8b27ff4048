"""Fit the networks for people who talk at once. Fit `talkers` first: its result is a feature."""

from pathlib import Path

import numpy as np

from audiosep.algorithms.diarization.embeddings import SpatialEmbedder
from audiosep.algorithms.diarization.sections import diarize
from audiosep.algorithms.tdoa import BANDS, ECHOES, MOST_COUNTED, TdoaSearch
from audiosep.dsp.stft import Stft
from audiosep.tasks.room import at_once_weights
from audiosep.tasks.room.at_once import path_features, scene_features
from audiosep.tasks.room.walks import Walks
from training import fitting
from training.simulate.effects import between, unit
from training.simulate.meetings import RoomStock, chorus, meeting, variants
from training.stock import RATE

CHORUSES, SCENES, JUDGED = 1400, 350, 50


def path_example(stock, rng):
    """The features of the ranked paths or ways, and whether each is some talker's first."""
    images, noise, walking = chorus(stock, rng)
    search = TdoaSearch(unit(images.sum(0) + noise), RATE)
    ranked = (walks := Walks(search)).scores(walks.best(3 + ECHOES)) if walking else search.ranked
    stft, times = Stft.lasting(32, RATE), search.times[: len(search.times) // BANDS]
    frames = np.round(times * RATE / stft.hop).astype(int) + 1
    levels = np.abs(stft.forward(images[:, 0].copy())[..., frames])
    leads, bands = levels == levels.max(0), ((60, 1000), (1000, 3000), (3000, 8000))
    shares = np.hstack([leads[:, stft.band(*edges)].mean(1) for edges in bands])
    added = np.diff(np.maximum.accumulate(ranked), axis=0, prepend=0)[:-ECHOES]
    owners = (added @ (shares / np.sqrt(shares.mean(1, keepdims=True) + 1e-9)).T).argmax(1).tolist()
    first = [owners.index(j) == k < len(images) + 1 for k, j in enumerate(owners)]
    return path_features(ranked), np.array(first)


def _without_pauses(images, noise):
    """As if edited, or lively: only the quarters of a second in which someone speaks."""
    talk = np.add.reduceat(images.sum(0)[0] ** 2, range(0, noise.shape[1], RATE // 4))
    kept = np.repeat(talk > 0.02 * talk.mean(), RATE // 4)[: noise.shape[1]]
    return np.ascontiguousarray(images[..., kept]), np.ascontiguousarray(noise[:, kept])


def _scenes(stock, path, count):
    """Rows of the features, whether several talk at once, and whether they walk as they do."""

    def surveyed(images, noise):
        audio = unit(images.sum(0) + noise)
        embedder, search = SpatialEmbedder(audio, RATE), TdoaSearch(audio, RATE)
        segments = embedder.segments(audio)
        talk = diarize(embedder, [segments], MOST_COUNTED)
        return scene_features(search, segments, Walks(search), talk, path)

    def scene_example(stock, rng):
        rows = []
        for disturbed in (False, True):
            images, noise, walking = chorus(stock, rng, disturbed=disturbed)
            rows.append((surveyed(images, noise), len(images) > 1, walking))
        edited = rng.integers(3)
        for k, (*sounds, _) in enumerate(variants(meeting(stock, rng, between(rng, 12, 36)), rng)):
            features = surveyed(*(_without_pauses(*sounds) if k == edited else sounds))
            rows.append((features, False, False))
        return rows

    return [row for some in fitting.drawn(scene_example, stock, count) for row in some]


def _misheard(scenes):
    """Rows as if the speaker network had erred, so that the paths are believed too.

    It takes a real room's echo for some overlap, and hears none in voices unlike its own. Those
    are also found to take no turns.
    """
    rng, name = np.random.default_rng(0), "voices overlap"
    for features, several, _ in scenes:
        if not several:
            yield features | {name: min(features[name] + rng.uniform(0, 0.3), 1)}, several
        elif not features["several have the floor"]:
            yield features | {name: rng.uniform(0, 0.1)}, several


def _walkers(rows):
    return [(features, walking) for features, several, walking in rows if several]


def refit(root: Path) -> None:
    stock = RoomStock(root)
    path = fitting.classifier(fitting.drawn(path_example, stock, CHORUSES), hidden=4, steps=2000)
    scenes = _scenes(stock, path, SCENES)
    several = [scene[:2] for scene in scenes] + [*_misheard(scenes)]
    at_once = fitting.classifier(several, hidden=8)
    walking = fitting.classifier(_walkers(scenes), decay=3e-3)
    about = "How people who talk at once are found. See training/cards/at_once.md."
    fitting.write(at_once_weights, about, PATH=path, AT_ONCE=at_once, WALKING=walking)

    stock = RoomStock(root, "test")
    scenes = _scenes(stock, path, JUDGED)
    fitting.judge("PATH", path, fitting.drawn(path_example, stock, 2 * JUDGED))
    fitting.judge("AT_ONCE", at_once, scenes)
    fitting.judge("WALKING", walking, _walkers(scenes))
