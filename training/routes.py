"""Fit the two guesses by which `auto` chooses a route: room or mix, and speech or song."""

from pathlib import Path

import numpy as np

from audiosep.algorithms.panning import delayed_share
from audiosep.starts import spacing_weights
from audiosep.starts.spacing import spacing
from audiosep.tasks.speech import or_song_weights
from audiosep.tasks.speech.or_song import musicality
from training import fitting
from training.simulate import recordings
from training.simulate.effects import between, needed, unit
from training.simulate.meetings import RoomStock
from training.stock import RATE

EXAMPLES, JUDGED = 2000, 200
HARD = 0.15
"""For each of those, so many of the rooms and of the songs that are the easiest to mistake."""

KINDS = {  # How often each is drawn, whether it is a room, and whether it is speech.
    recordings.released: (4, False, False),
    recordings.produced: (5, False, False),
    recordings.broadcast: (1.5, False, True),
    recordings.talk_in_a_room: (4, True, True),
    recordings.music_in_a_room: (1.5, True, False),
    recordings.panned_talkers: (1.5, None, True),
    recordings.spoken: (4, None, True),
    recordings.sung: (2, None, False),
}


def _heard(kind, stock, rng):
    audio = kind(stock, rng, needed(int(between(rng, 4, 12) * RATE), 1))
    return unit(recordings.delivered(audio, rng))


def _spacing(audio):
    return spacing(audio, RATE, delayed_share(audio[:, : 4 * RATE], RATE))


def route_example(stock, rng):
    shares = np.array([share for share, _, _ in KINDS.values()])
    kind = rng.choice([*KINDS], p=shares / shares.sum())
    audio, (_, room, speech) = _heard(kind, stock, rng), KINDS[kind]
    return room is not None and (_spacing(audio), room), (musicality(audio, RATE), speech)


def pair_example(stock, rng):
    return _spacing(_heard(recordings.facing_a_pair, stock, rng)), True


def concert_example(stock, rng):
    return _spacing(_heard(recordings.in_a_hall, stock, rng)), True


def rap_example(stock, rng):
    return musicality(_heard(recordings.rapped, stock, rng), RATE), False


def _questions(stock, count):
    rooms, voices = zip(*fitting.drawn(route_example, stock, count), strict=True)
    hard = int(HARD * count)
    pairs = fitting.drawn(pair_example, stock, hard)
    concerts, raps = (
        fitting.drawn(one, stock, hard // 2) for one in (concert_example, rap_example)
    )
    return [*filter(None, rooms), *pairs, *concerts], [*voices, *raps]


def refit(root: Path) -> None:
    rooms, voices = _questions(RoomStock(root), EXAMPLES)
    spaced = fitting.classifier(rooms, hidden=8, batch=len(rooms))
    spoken = fitting.classifier(voices, hidden=8, batch=len(voices), decay=4e-3)
    card = "See training/cards/routes.md."
    fitting.write(spacing_weights, f"The logits of a room against a mix. {card}", SPACED=spaced)
    fitting.write(or_song_weights, f"The logits of speech against song. {card}", SPOKEN=spoken)

    rooms, voices = _questions(RoomStock(root, "test"), JUDGED)
    fitting.judge("A room", spaced, rooms)
    fitting.judge("Speech", spoken, voices)
