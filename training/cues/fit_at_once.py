"""Fit the weights for people who talk at once: `python -m training.cues.fit_at_once`.

Run fit_talkers.py first, since its result is a feature here.
"""

from functools import partial
from multiprocessing import Pool

import numpy as np

from audiosep.algorithms.diarization.embeddings import SpatialEmbedder
from audiosep.algorithms.diarization.sections import diarize
from audiosep.algorithms.tdoa import BANDS, ECHOES, TdoaSearch
from audiosep.dsp.stft import Stft
from audiosep.runtime import threads
from audiosep.tasks.room.at_once import path_features, scene_features
from audiosep.tasks.room.walks import Walks
from benchmarks.quality import meetings
from benchmarks.scores import ROOT
from training.cues import fitting
from training.cues.fit_talkers import ABOUT

PATHS, SCENES, FOLDS = 480, 400, 5


def unit(audio):
    return np.float32(audio / np.float32(audio).std())


def path_examples(number):
    """The features of the ranked paths or ways, and whether each is the first to be some
    talker's."""
    images, noise, walk = meetings.at_once(number)
    search = TdoaSearch(unit(images.sum(0) + noise).T.copy(), meetings.RATE)
    ranked = (walks := Walks(search)).scores(walks.best(3 + ECHOES)) if walk else search.ranked
    stft = Stft.lasting(32, meetings.RATE)
    frames = (
        np.round(search.times[: len(search.times) // BANDS] * stft.rate / stft.hop).astype(int) + 1
    )
    levels = np.abs(stft.forward(np.float32(images[..., 0]))[..., frames])
    leads = levels == levels.max(0)
    shares = np.hstack(
        [leads[:, stft.band(*edges)].mean(1) for edges in ((60, 1000), (1000, 3000), (3000, 8000))]
    )
    added = np.diff(np.maximum.accumulate(ranked), axis=0, prepend=0)[:-ECHOES]
    owners = (added @ (shares / np.sqrt(shares.mean(1, keepdims=True))).T).argmax(1).tolist()
    return path_features(ranked), np.array(
        [owners.index(j) == k < len(images) + 1 for k, j in enumerate(owners)]
    )


def surveyed(audio, real):
    embedder, search = SpatialEmbedder(audio, meetings.RATE), TdoaSearch(audio, meetings.RATE)
    segments = embedder.segments(audio)
    return scene_features(search, segments, Walks(search), diarize(embedder, [segments]), real)


def without_pauses(meeting):
    """Its audio as if edited, or lively: only the quarters of a second in which someone speaks."""
    steps = meetings.RATE // 4 // meetings.STEP
    talk = np.add.reduceat(meeting.powers[:-1].sum(0), range(0, len(meeting.powers.T), steps))
    kept = np.repeat(talk > 0.02 * talk.mean(), steps * meetings.STEP)
    return meeting.audio[:, kept[: meeting.audio.shape[1]]]


def scene_examples(real, number):
    """Rows of features, whether several talk at once, and whether those walk."""
    rows = []
    for k, disturbed in ((number, False), (SCENES + number, True)):
        images, noise, walk = meetings.at_once(k, disturbed=disturbed)
        rows.append((surveyed(unit(images.sum(0) + noise).T.copy(), real), len(images) > 1, walk))
    for k, meeting in enumerate(meetings.variants(number)):
        audio = without_pauses(meeting) if k == number % 3 else meeting.audio
        rows.append((surveyed(unit(audio), real), False, False))
    return rows


def stacked(rows):
    features, truths, _ = zip(*rows, strict=True)
    return {name: [one[name] for one in features] for name in features[0]}, np.array(truths)


def fitted(question, rows, **options):
    """From a pair of features and truths for each scene. It is judged on left-out scenes."""
    features = {name: np.hstack([row[name] for row, _ in rows]) for name in rows[0][0]}
    truth = np.hstack([one for _, one in rows])
    scenes = np.repeat(range(len(rows)), [np.size(one) for _, one in rows])

    def fit(kept):
        some = {name: feature[kept] for name, feature in features.items()}
        return fitting.fit(
            some, fitting.logistic, truth[kept], np.ones(kept.sum()), steps=800, **options
        )

    logits = sum(fit(scenes % FOLDS != k)(features) * (scenes % FOLDS == k) for k in range(FOLDS))
    missed, invented = (
        len(set(scenes[wrong])) for wrong in (truth & (logits < 0), ~truth & (logits > 0))
    )
    print(
        f"{question}: missed in {missed} and invented in {invented} of {len(rows)} scenes",
        flush=True,
    )
    return fit(scenes >= 0)


def main():
    with Pool(initializer=threads.limit, initargs=(1,)) as pool:
        real = fitted("a path", pool.map(path_examples, range(PATHS)), hidden=4, decay=1e-3)
        scenes = pool.map(partial(scene_examples, real), range(SCENES), 4)
    chorus = fitted("at once", [*map(stacked, scenes)], hidden=4, decay=2e-3)
    walkers = [(features, walk) for rows in scenes for features, several, walk in rows if several]
    walking = fitted("walking", walkers, decay=3e-3)
    about = ABOUT.replace("fit_talkers", "fit_at_once").replace(
        "a room's talkers", "people who talk at once"
    )
    fitting.write(
        ROOT / "audiosep/tasks/room/at_once_weights.py",
        about,
        PATH=real,
        AT_ONCE=chorus,
        WALKING=walking,
    )


if __name__ == "__main__":
    main()
