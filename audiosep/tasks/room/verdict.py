"""What the fitted stems (source, channel, sample) say of the plan, without the truth."""

from itertools import combinations

import numpy as np

from audiosep.algorithms.diarization.sections import Diarization
from audiosep.decision import Decision
from audiosep.run import Run, numbered
from audiosep.runtime.arrays import TINY, Real
from audiosep.tasks.room.count import Speakers
from audiosep.tasks.room.plan import Plan, doubting_count
from audiosep.tasks.room.positions import positions_of

_MURKY_DB = 5.5
"""Talkers whose model expects less of a gain than this really gained about 3 dB or less. Two people
who take turns were always over it, and one person who was taken for two often under."""

_ENOUGH_SEGMENTS = 12
"""Three seconds' worth."""

_MURKY = (
    "The talkers' stems still share much of their sound. If they take turns, --labels with who "
    "speaks when would help; if the count is wrong, give -n."
)


def judged(run: Run, talkers: Real) -> Run:
    """The run, in doubt if the stems of the `talkers` are hardly apart."""
    gram = _gram(talkers)
    heard = np.flatnonzero(gram.diagonal() > TINY)
    murky = len(heard) > 1 and _expected_gain(gram[np.ix_(heard, heard)]) < _MURKY_DB
    return run.doubting(*[_MURKY] * murky)


def recounted(
    run: Run, plan: Plan, talkers: Real, owners: list[int], rate: float
) -> tuple[Run, Plan, list[int]]:
    """With two `talkers` of a conversation as one, if the fit could not part their stems.

    `owners` say whose each of the fit's places is. The run's `place` has the `rate`.
    """
    cast, gram = plan.cast, _gram(talkers)
    open_to_doubt = gram.diagonal() > TINY
    if cast.talk and run.digest:
        open_to_doubt &= _told_by_voice(cast.talk, run.place.spans, rate)
    pairs = combinations(np.flatnonzero(open_to_doubt).tolist(), 2)
    gains = {pair: _expected_gain(gram[np.ix_(pair, pair)]) for pair in pairs}
    if not cast.talk or min(gains.values(), default=_MURKY_DB) >= _MURKY_DB:
        return run, plan, owners
    first, second = pair = min(gains, key=gains.__getitem__)
    kept = [j for j in range(len(talkers)) if j != second]
    evidence = {len(kept): _MURKY_DB - gains[pair], len(talkers): 0.0}
    count = Decision.weighing("how many talkers", evidence, "what their fitted stems share")
    walks = [cast.walks[j] for j in kept]
    cast = Speakers(cast.paths.taking(np.array(kept)), walks, cast.talk.joining(first, second))
    run = doubting_count(run.deciding(count), count)
    return (
        run.knowing(positions=positions_of(cast.paths, cast.walks)),
        plan._replace(cast=cast, names=numbered(len(kept)) + plan.names[len(talkers) :]),
        [kept.index(first if j == second else j) for j in owners],
    )


def _told_by_voice(talk: Diarization, spans: list[slice], rate: float) -> list[bool]:
    """Whether each shares a place, and is heard enough in these `spans` of the recording.

    A digest is too little to overrule places that differ all through a long conversation.
    """
    edges = np.ravel([(span.start, span.stop) for span in spans]) / rate
    return [
        huddled and int(np.sum(np.searchsorted(edges, talker.leading) % 2)) >= _ENOUGH_SEGMENTS
        for talker, huddled in zip(talk.talkers, talk.huddled, strict=True)
    ]


def _gram(stems: Real) -> Real:
    """Inner products (source, source) in the first channel."""
    return (stems[:, 0] @ stems[:, 0].T).astype(float)


def _expected_gain(gram: Real) -> float:
    """Decibels by which Wiener estimates with these inner products beat their mixture, if right.

    What such an estimate has in common with the others is the error that its own model expects.
    """
    heard = np.abs(gram.sum(1)) + TINY
    errors = np.abs(heard - gram.diagonal()) + 1e-6 * heard
    return float(np.mean(10 * np.log10(heard / errors * (1 - heard / heard.sum()) + TINY)))
