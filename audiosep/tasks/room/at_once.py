"""Signs of people who all talk at once: which direct paths are theirs, and whether they move."""

import numpy as np

from audiosep.algorithms.diarization.embeddings import FRAMES, Segments
from audiosep.algorithms.diarization.sections import Diarization
from audiosep.algorithms.mlp import Network
from audiosep.algorithms.tdoa import BANDS, ECHOES, TdoaSearch
from audiosep.runtime.arrays import Real, shares, standardise
from audiosep.tasks.room.walks import Walks

_SYLLABLES_SECONDS = 0.1, 0.7
"""Onsets so far apart are different syllables, but mostly of one turn."""

_VOWEL_SECONDS = 0.05
"""So long after an onset, the voice has its timbre."""

_DEEPEST = np.log(1000)
"""Segments that lie further than 30 dB under the loudest, such as digital silence, count as
that."""

_SMALL = 1e-9


def path_features(ranked: Real) -> dict[str, Real]:
    """Signs that each of the `ranked` paths (path, patch), but the last few, is a talker's own.

    An echo or a side lobe comes with its talker. A talker also sounds alone, in all bands at once.
    """
    count, explained = len(ranked) - ECHOES, np.maximum.accumulate(ranked)
    before = np.vstack([0 * ranked[:1], explained[:-1]])
    added = explained - before
    gains = np.log(added.sum(1) + _SMALL + 1e-3 * added[0].sum())
    frames = added.reshape(len(added), BANDS, -1)
    together = (frames.sum(1) ** 2 - (frames**2).sum(1)).sum(1) / ((frames**2).sum((1, 2)) + _SMALL)
    own, earlier = (one.reshape(len(one), BANDS, -1).sum(1) for one in (ranked, before))
    lead = np.sort(own - earlier)[:, -max(len(own.T) // 30, 1) :].mean(1)
    series = standardise(own / (ranked.max(0).reshape(BANDS, -1).sum(0) + _SMALL))
    likeness = np.where(np.tri(len(ranked), k=-1), series @ series.T, -1).max(1)
    # Whose onsets come with each path's: those of all earlier paths as usual, or of just one?
    won = frames.sum(1)
    company = np.tril(won**2 @ won.T / ((won**2).sum(1, keepdims=True) + _SMALL), -1)
    usual = np.tril(np.ones_like(company) * won.mean(1), -1)
    heard, expected = (one / (one.sum(1, keepdims=True) + _SMALL) for one in (company, usual))
    features = {
        "in company": np.log((company.sum(1) + _SMALL) / (usual.sum(1) + _SMALL) + 0.05),
        "follows one": ((heard - expected) / (1.1 - expected)).max(1),
        "against the first": gains - gains[0],
        "against the next": gains - np.roll(gains, -1),
        "against the echoes": gains - np.roll(gains, -ECHOES),
        "in all bands": together - together[0],
        "leads": np.log(np.maximum(lead / (lead[0] + _SMALL), 0) + 0.05),
        "comes with another": likeness,
        "rank": np.log(np.arange(len(ranked)) + 1),
    }
    return {name: feature[:count] for name, feature in features.items()}


def switching(scores: Real, times: Real) -> float:
    """How often the next syllable is on another of these paths (path, patch), against chance.

    It is near 0 where people take turns or one walks, and near 1 where they talk at once.
    """
    frames = scores.reshape(len(scores), BANDS, -1).sum(1)
    leads = np.maximum(frames - np.sort(frames, axis=0)[-2], 0)
    lags = np.abs(times[: len(frames.T), None] - times[: len(frames.T)])
    pairs = (
        leads
        @ np.float32((lags > _SYLLABLES_SECONDS[0]) & (lags < _SYLLABLES_SECONDS[1]))
        @ leads.T
    )
    shares = pairs.sum(1) / (pairs.sum() + _SMALL)
    return float(
        (shares.sum() - pairs.trace() / (pairs.sum() + _SMALL)) / (1 - shares @ shares + 0.01)
    )


def contrast(scores: Real, times: Real, segments: Segments) -> dict[str, float]:
    """How the sound differs when one or the other of two paths (2, patch) leads.

    A noise at one place leads only when nobody speaks. A walker has the same voice on both.
    """
    frames = scores.reshape(2, BANDS, -1).sum(1)
    leads, seconds = (
        shares(np.maximum(frames - frames[::-1], 0) + _SMALL, 1),
        times[: len(frames.T)],
    )
    cepstra = segments.timbres[..., :-1].reshape(FRAMES * len(segments.seconds), -1)
    vowels = ((seconds + _VOWEL_SECONDS) * FRAMES / (2 * segments.seconds[0])).astype(int)
    vowels = vowels.clip(0, len(cepstra) - 1)
    levels = np.maximum(segments.levels, segments.levels.max() - _DEEPEST)
    levels, speech = (
        leads @ one[vowels // FRAMES] for one in (levels, np.tanh(segments.speech / 4))
    )
    timbres = standardise(cepstra[vowels].T) @ leads.T
    timbres *= np.sqrt(len(vowels))  # In deviations of each coefficient.
    return {
        "differ in level": min(float(np.ptp(levels)), 3),
        "are both speech": float(speech.min()),
        "differ in timbre": float(np.log(np.square(np.diff(timbres)).mean() + 1e-3)),
    }


def scene_features(
    search: TdoaSearch, segments: Segments, walks: Walks, talk: Diarization, real: Network
) -> dict[str, float]:
    """Signs that two or more talk at once; and that they walk. `real` weighs the `path_features`.

    The `segments` are those of the audio that was searched, in its own time.
    """
    logits, ways = real(path_features(search.ranked)), walks.scores(walks.best(2 + ECHOES))
    best = np.argsort(-logits, kind="stable")[: max(np.sum(logits > 0), 2)]
    several = len(talk.talkers) > 1
    explained = np.maximum.accumulate(search.ranked).sum(1) + _SMALL
    sounds = {
        f"{kind} {name}": feature
        for kind, scores in (("paths", search.ranked[best[:2]]), ("ways", ways[:2]))
        for name, feature in contrast(scores, search.times, segments).items()
    }
    return sounds | {
        "pauses": talk.pauses,
        "voices overlap": float(segments.crowd[:, 2].sum() / (segments.crowd[:, 1:].sum() + 1)),
        "second path": float(np.tanh(logits[best[1]] / 4)),
        "second way": float(np.tanh(real(path_features(ways))[1] / 4)),
        "paths switch": min(switching(search.ranked[best], search.times), 1),
        "ways switch": min(switching(ways[:2], search.times), 1),
        "ways explain more": float(
            np.log(ways[:2].max(0).sum() / explained[1] + _SMALL).clip(-1, 1)
        ),
        "ways explain all": float(
            np.log(ways[:2].max(0).sum() / explained[best.max()] + _SMALL).clip(-1, 1)
        ),
        "several have the floor": several,
        "length of a turn": several * float(np.log(talk.turn_segments).clip(0, 3)),
    }
