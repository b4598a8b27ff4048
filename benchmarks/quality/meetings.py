"""Meetings to fit on, mixed from the ingredients of the lottery in ../shared."""

import sys
from typing import NamedTuple

import numpy as np

from benchmarks.scores import CORPUS

sys.path.insert(0, str(CORPUS.parent))
import draws

FIELD, RATE = CORPUS.parent / "field", draws.RATE
STEP = 256
"""Samples over which the truth is summed."""


class Meeting(NamedTuple):
    about: str
    audio: np.ndarray
    """(channel, sample), at unit power."""
    powers: np.ndarray
    """(source, step): of each talker, and last of the noise."""


def variants(number):
    """One scene as it was drawn, and twice with other microphones, levels and fewer talkers."""
    rng = np.random.default_rng([1000, number])
    kind = (seated, walking, seated, walking, reseated, seated, walking, on_a_table)[number % 8]
    images, noise = kind(rng)
    for k in range(3):
        channels = np.sort(rng.permutation(noise.shape[1])[: rng.integers(2, 5) if k else 8])
        gains = 10 ** rng.uniform(-0.2, 0.2, len(images)) if k else np.ones(len(images))
        kept = (images * gains[:, None, None])[: max(len(images) - (k == 2), 1)]
        parts = np.concatenate([kept, [noise * 10 ** (rng.uniform(-0.7, 0.2) * (k > 0))]])
        parts = np.float32(parts[:, : len(noise) // STEP * STEP, channels])
        parts /= parts.sum(0).std()
        powers = (parts**2).reshape(len(parts), -1, STEP * len(channels)).mean(2)
        yield Meeting(f"{number} {kind.__name__}", np.float16(parts.sum(0).T), powers)


def _apart(draw):
    images = np.array([*draw.references.values()])
    return images, draw.inputs["in"][0] - images.sum(0)


def seated(rng):
    return _apart(draws.talk(FIELD, rng))


def walking(rng):
    return _apart(draws.walk(FIELD, rng))


def reseated(rng):
    """The first talker moves to a free seat half way through."""
    count = rng.integers(1, 4)
    voices = draws._talkers(rng, FIELD, count, rng.integers(40, 60))[0]
    pauses = np.flatnonzero(voices[0, :, 0] == 0)
    later = np.arange(voices.shape[1])[:, None] > pauses[len(pauses) // 2]
    parts = [voices[0] * later, voices[0] * ~later, *voices[1:]]
    microphones, line = draws._array(rng, rng.choice([2, 3, 4]))
    seats = draws._seats(rng, count + 1, half=line) * rng.uniform(0.8, 1.7, (count + 1, 1))
    images, noise = _heard(rng, parts, microphones, seats)
    images[1] += images[0]
    return images[1:], noise


def on_a_table(rng):
    """The microphones lie far apart."""
    count = rng.integers(2, 5)
    voices = draws._talkers(rng, FIELD, count, rng.integers(30, 45))[0]
    microphones = draws._seats(rng, count) * rng.uniform(0.2, 0.6, (count, 1))
    return _heard(rng, voices, microphones, draws._seats(rng, count) * rng.uniform(0.9, 1.3))


def _heard(rng, voices, microphones, seats):
    decay, ratio, head = rng.uniform(0.25, 0.7), rng.uniform(8, 30), np.array([0, 0, 0.4])
    images, mixture = draws._table(FIELD, rng, voices, decay, microphones, seats + head, ratio)
    return np.array(images), mixture - sum(images)


def _outside_a_pause(rng, length, most=0.4):
    """(sample, 1). The pause takes at `most` this share of the time."""
    outside = np.arange(length) > rng.uniform(0.05, most) * length
    return np.roll(outside, rng.integers(length))[:, None]


def at_once(number, *, disturbed=False):
    """Up to four people who talk without a break: their images, the noise, and if they walk.

    Some sit by a wall or a table that echoes nearly as loudly as they speak, and some
    microphones lie by one. If `disturbed`, they may pause, together or each alone, and one may be a
    noise instead.
    """
    rng = np.random.default_rng([1001, number])
    walk = number % 4 == 0
    count, length = 2 if walk else rng.choice([1, 2, 2, 3, 3, 4]), rng.integers(6, 25) * RATE
    voices = [
        draws.looped(x, 0, length)
        for x in draws._pick(rng, FIELD, "talkers/*", "studio/*", count=count)
    ]
    noisy = disturbed and count > 1 and rng.random() < 0.5
    if disturbed and rng.random() < 0.45:
        speaking = _outside_a_pause(rng, length)
        voices = [x * speaking for x in voices]
    elif disturbed and count > 1 + noisy:
        voices = [x * _outside_a_pause(rng, length, 0.3 + 0.1 * count) for x in voices]
    if noisy:
        voices[-1] = draws.looped(draws._pick(rng, FIELD, "noises/*")[0], 0, length)
    measured = [h for h in map(np.load, sorted(FIELD.glob("rooms/*"))) if len(h) >= count]
    if not walk and rng.random() < 0.25:
        room = rng.permutation(measured[rng.integers(len(measured))]).astype(float)
        room = room[..., rng.permutation(room.shape[2])[: rng.integers(2, 5)]]
        images = [draws.heard(x, h) for x, h in zip(voices, room, strict=False)]
    else:
        box = draws.Shoebox(rng, rng.uniform(0.15, 0.4 if walk else 0.6))
        centre, (microphones, line) = (
            draws._centre(rng, box),
            draws._array(rng, rng.choice([2, 2, 3, 4])),
        )
        microphones, images = centre + microphones * rng.choice([1, 1, 1, 3]), []
        for x, direction in zip(voices, draws._seats(rng, count, half=line), strict=True):
            seat = centre + direction * rng.uniform(0.8, 1.7) + [0, 0, 0.4]
            aside = np.cross(direction, [0, 0, rng.uniform(0.4, 0.9)])
            route = draws._path(rng, seat - aside, seat + aside, rng.uniform(0.1, 0.6), length)
            places, position = route if walk else ([seat], np.zeros(length))
            room = [box.response(place, microphones) for place in places]
            if not walk and rng.random() < 0.3:
                mirror = centre + draws._seats(rng, 1)[0] * (metres := rng.uniform(1.8, 2))
                room[0] += (
                    rng.uniform(0.5, 1)
                    * metres
                    / np.linalg.norm(seat - centre)
                    * box.response(mirror, microphones)
                )
            images.append(draws.along(x, room, position))
    if not walk and rng.random() < 0.3:
        near = rng.integers(images[0].shape[1])
        for x in images:
            x[:, near] += rng.uniform(0.3, 1.1) * np.roll(x[:, near], rng.integers(4, 30))
    images = np.array([x / x.std() * 10 ** rng.uniform(-0.3, 0) for x in images])
    noise = draws.diffuse(draws._pick(rng, FIELD, "noises/*")[0], np.array(room[:2]), length)
    noise = draws.under(noise, images.sum(0), rng.uniform(12, 50))
    if noisy:
        return images[:-1], noise + images[-1] * 10 ** rng.uniform(-1, -0.2), walk
    return images, noise, walk
