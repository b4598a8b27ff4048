"""Fit the network that counts the talkers on one microphone. Train `speakers` first.

The speaker network tells its own speakers apart better than any others, so this is fitted on
conversations of the validation speakers.
"""

from pathlib import Path

import numpy as np
from scipy.signal import oaconvolve

from audiosep.algorithms.diarization import voice_weights
from audiosep.algorithms.diarization.speaker_network import STEP, listen
from audiosep.algorithms.diarization.voice_groups import PIECE, PIECES, Windows
from audiosep.algorithms.mlp import Network
from training import fitting
from training.simulate.effects import between, level, needed, tail, unit
from training.simulate.meetings import in_turns
from training.simulate.noises import noise
from training.stock import RATE, Stock

INTERVIEWS, JUDGED, _LIKELIEST = 700, 150, 3


def interview(stock, rng):
    """One to five take turns before one microphone. Each one's image, and their mixture."""
    count = rng.choice([1, 1, 2, 2, 2, 2, 3, 3, 4, 5])
    seconds = 8 * count + (between(rng, 15, 100) if rng.random() < 0.85 else rng.uniform(100, 400))
    said, decay = (
        in_turns(stock, rng, count, needed(int(seconds * RATE), 1)),
        rng.uniform(0.15, 0.7),
    )
    usual, images = rng.uniform(-14, 5), []
    for sound in said:
        late = level(usual + rng.normal(0, 3)) * tail(rng, 1, decay)[0]
        response = unit(np.r_[1, np.zeros(40), late].astype(np.float32)) / len(late) ** 0.5
        images.append(level(rng.uniform(-8, 0)) * oaconvolve(sound, response)[: len(sound)])
    talk = sum(images)
    bed = np.resize(noise(stock, rng, 10 * RATE), len(talk))
    return np.array(images), talk + bed * talk.std() * level(-rng.uniform(8, 40))


def interview_example(stock, rng):
    """The windows, and each talker's share (window, talker) of their power."""
    images, mixture = interview(stock, rng)
    windows, piece = Windows(listen(mixture[None], RATE)), PIECE * STEP
    powers = np.add.reduceat(images.T**2, range(0, len(mixture), piece))
    powers = np.pad(powers, [(0, PIECES), (0, 0)])
    powers = sum(powers[windows.starts + k] for k in range(PIECES)) + 1e-9
    return windows, powers / powers.sum(1, keepdims=True)


def _pairs(scenes, one_person):
    """Rows for the pairs that are the likeliest to be joined, most of all near the true count."""
    rows = []
    for windows, shares in scenes:
        for members, logits in windows.joinings(one_person):
            a, b = np.triu_indices(len(members), 1)
            a, b = (one[np.argsort(-logits[a, b])[:_LIKELIEST]] for one in (a, b))
            owners, surplus = (members @ shares).argmax(1), len(members) - len(shares.T)
            features = {name: one[a, b] for name, one in windows.features(members).items()}
            weights = 0.3 ** np.arange(len(a)) / (1 + max(surplus - 1, -surplus, 0))
            # A group that is not the most of anybody is no talker, and may as well be joined.
            won = members @ shares
            mixed = ~np.isin(range(len(won)), won.argmax(0)) & (won.max(1) < 0.7 * won.sum(1))
            rows.append((features, (owners[a] == owners[b]) | mixed[a] | mixed[b], weights))
    return rows


def fitted(scenes):
    """The second round learns from the groups that the first one's network makes."""
    rows = _pairs(scenes, Network({"distance": [-1], "bias": [0]}))
    rows += _pairs(scenes, fitting.classifier(rows))
    return fitting.classifier(rows, hidden=3, steps=3000, decay=1e-3)


def judge(network, scenes):
    errors = np.array(
        [
            next(len(some) for some, logits in windows.joinings(network) if logits.max() < 0)
            - len(shares.T)
            for windows, shares in scenes
        ]
    )
    print(f"Of {len(errors)}, too few talkers in {sum(errors < 0)}, too many in {sum(errors > 0)}")


def _scenes(stock, count):
    return [one for one in fitting.drawn(interview_example, stock, count) if len(one[1]) > 1]


def refit(root: Path) -> None:
    network = fitted(_scenes(Stock(root, "validation"), INTERVIEWS))
    about = "Whether two groups of windows are one person's. See training/cards/speakers.md."
    fitting.write(voice_weights, about, ONE_PERSON=network)
    judge(network, _scenes(Stock(root, "test"), JUDGED))
