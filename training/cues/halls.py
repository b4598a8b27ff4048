"""Speech and music in simulated rooms, with the part of each that counts as dry.

The sounds and the rooms' simulation are not part of the project, but lie in ../shared.
"""

import sys
from typing import NamedTuple

import numpy as np
import soundfile
from scipy.signal import butter, resample_poly, sosfilt

from benchmarks.scores import CORPUS

sys.path.append(str(CORPUS.parent))
from scenes import RATE, conversation, diffuse, looped, read, under
from shoebox import Shoebox, along

FIELD = CORPUS.parent / "field"
_EARLY = RATE // 20

SOUNDS = {
    "talker": ("field/studio/*", "field/talkers/*"),
    "meeting": ("field/studio/*", "field/talkers/*"),
    "singer": ("field/karaoke/*/voc*",),
    "player": ("field/pieces/*/*.flac", "corpus/duet/*/ref/*", "corpus/band/*/ref/*"),
    "players": ("field/pieces/*/*.flac", "corpus/duet/*/ref/*", "corpus/band/*/ref/*"),
    "band": ("field/songs/*/acc*", "field/karaoke/*/acc*", "corpus/duet/*/mixture.wav"),
}


class Hall(NamedTuple):
    sound: str
    room: str
    heard: np.ndarray
    """(channel, sample), at unit power."""
    dry: np.ndarray
    """The first 50 ms of each source, and the noise."""


def _sound(rng, *patterns):
    paths = sorted(CORPUS.parent.glob(patterns[rng.integers(len(patterns))]))
    path = paths[rng.integers(len(paths))]
    speed = int(rng.integers(22, 27)) * 100
    x = resample_poly(
        read(path).mean(1), speed // 10, soundfile.info(path).samplerate * 240 // RATE
    )
    return np.roll(x, rng.integers(len(x)))[:, None] / x.std()


def _sources(rng, kind, seconds):
    """(source, sample, 1). Nothing is looped, since a loop would be a perfect echo."""
    if kind == "meeting":
        voices = [_sound(rng, *SOUNDS[kind]) for _ in range(rng.integers(2, 4))]
        return conversation(voices, seconds + 9, rng.integers(1 << 30))[0][:, : -5 * RATE]
    count = rng.integers(2, 5) if kind == "players" else 1
    sounds = [_sound(rng, *SOUNDS[kind]) for _ in range(count)]
    return np.array([x[: min(seconds * RATE, *map(len, sounds))] for x in sounds])


def _around(rng, count):
    angles = rng.uniform(0, 2 * np.pi) + 2 * np.pi * np.arange(count) / count
    return np.stack([np.cos(angles), np.sin(angles), 0 * angles], -1)


def _box(rng, sources, channels, steps=1, longest=1.2):
    """For each source, the responses along the way on which it goes to and fro."""
    box = Shoebox(rng, rng.uniform(0.25, longest))
    centre = np.array([*box.size[:2] / 2, 0.9])
    microphones = centre + rng.uniform(0.03, 0.2) * _around(rng, channels)
    seats = centre + _around(rng, sources) * rng.uniform(0.6, 1.9, (sources, 1)) + [0, 0, 0.4]
    ways = [
        np.linspace(seat, seat + steps * rng.uniform(-0.05, 0.05, 3), steps + 1) for seat in seats
    ]
    return [[box.response(place, microphones) for place in way] for way in ways]


def _tail(rng, sources, channels, decay, ratio):
    """A direct sound, and `ratio` dB under it noise that dies away, the treble first."""
    time = np.arange(int(0.8 * decay * RATE) + _EARLY)[:, None] / RATE
    tails = rng.standard_normal((sources, len(time), channels)) * 10 ** (-3 * time / decay)
    dull = sosfilt(butter(1, rng.uniform(500, 4000), fs=RATE, output="sos"), tails, axis=1)
    tails = (dull + (tails - dull) * 10 ** (-3 * time / decay)) * (time > rng.uniform(0.003, 0.03))
    tails *= 10 ** (-ratio / 20) / np.linalg.norm(tails, axis=1, keepdims=True)
    for tail in tails:
        tail[rng.integers(24, size=channels), np.arange(channels)] = 1
    return tails[:, None]


ROOMS = {
    "box": _box,
    "walk": lambda rng, *size: _box(rng, *size, steps=8, longest=0.7),
    "hall": lambda rng, *size: _tail(rng, *size, rng.uniform(0.5, 2.2), rng.uniform(-6, 8)),
    "booth": lambda rng, *size: _tail(rng, *size, rng.uniform(0.03, 0.12), rng.uniform(3, 25)),
    "desk": lambda rng, sources, channels: rng.uniform(0.1, 1, (sources, 1, 1, channels)),
}


def _early(response):
    end = np.abs(response).max(1).argmax() + _EARLY
    return response * np.clip((end - np.arange(len(response))) / 80, 0, 1)[:, None]


def draw(rng, sound=None, room=None):
    """Of these kinds, or else of any."""
    sound = sound or rng.choice([*SOUNDS], p=[0.42, 0.14, 0.11, 0.11, 0.12, 0.1])
    room = room or rng.choice([*ROOMS], p=[0.45, 0.1, 0.2, 0.15, 0.1])
    sources = _sources(rng, sound, int(rng.integers(4, 15)))
    paths = ROOMS[room](rng, len(sources), int(rng.choice([1] * 7 + [2] * 7 + [3, 4, 4, 6, 8])))
    length = sources.shape[1]
    sway = (1 + np.sin(np.arange(length) / RATE * rng.uniform(0.05, 1.5))) / 2
    pairs = [(x, h, sway * (len(h) - 1)) for x, h in zip(sources, paths, strict=True)]
    image = sum(along(x, h, at) for x, h, at in pairs)
    early = sum(along(x, [*map(_early, h)], at) for x, h, at in pairs)
    around = _tail(rng, 1, image.shape[1], 0.3, 0)[:, 0]
    noise = diffuse(looped(_sound(rng, "field/noises/*"), 0, length + 2 * RATE), around, length)
    noise = under(noise, image, rng.uniform(5, 55))
    level = (image + noise).std()
    return Hall(str(sound), str(room), *(np.float32((x + noise).T / level) for x in (image, early)))
