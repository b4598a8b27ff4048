"""People who talk in a room: in turns, or all at once."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from training.simulate.effects import between, equaliser, level, needed, shaped, unit
from training.simulate.noises import noise
from training.simulate.rooms import Box, at_angles, background, heard, layout, measured, way
from training.simulate.speech import machine
from training.stock import RATE, Stock

_MACHINES = 0.08
"""The share of the gatherings whose voices are synthetic."""


class RoomStock(Stock):
    """With the measured `arrays`."""

    def __init__(self, root: Path, part: str = "training") -> None:
        super().__init__(root, part)
        self.arrays = measured(root, "training" if part == "training" else "validation")


class Gathering(NamedTuple):
    images: np.ndarray
    """(talker, microphone, sample)."""
    noise: np.ndarray
    moves: bool
    """Whether the first talker does."""


def voices(stock, rng, count, samples):
    """So many different people (talker, sample), who hardly pause, each at unit power."""
    if rng.random() < _MACHINES:
        return np.vstack([unit(machine(rng, samples)) for _ in range(count)])
    rows = []
    for clips in stock.people(count, rng, together=4):
        size, parts = needed(samples, between(rng, 0.82, 1.12)), []
        while sum(map(len, parts)) < size:
            for clip in (clips[j] for j in rng.permutation(len(clips))[:12]):
                cut = int(rng.uniform(0, 0.12) * RATE) * (len(clip) > RATE // 2)
                parts.append(level(rng.normal(0, 1.5)) * clip[cut : len(clip) - 2 * cut])
        colour = equaliser(rng, samples, 3, rng.normal(-1, 1.2))
        rows.append(unit(shaped(np.concatenate(parts)[:size], samples, colour)))
    return np.array(rows)


def in_turns(stock, rng, count, samples):
    """(talker, sample). They leave gaps, break in, and put in a word while another speaks."""
    turns, now, order = [], rng.uniform(0, 1.5), [*rng.permutation(count)]
    usual, gap, lively = between(rng, 2, 5.5), rng.uniform(-0.4, 0.8), rng.uniform(0.05, 0.6)
    while now < samples / RATE:
        if len(order) == len(turns):
            order.append((order[-1] + rng.integers(1, max(count, 2))) % count)
        seconds = np.clip(usual * rng.lognormal(0, 0.5), 0.7, samples / RATE / (count + 1))
        seconds = max(seconds, 2 * (len(turns) < count))  # Nobody has only a word.
        turns.append((order[len(turns)], now, seconds))
        now += seconds + max(rng.normal(gap, 0.6), -seconds / 2 if count > 1 else 0.2)
    for talker, start, seconds in turns[: len(turns) * (count > 1)]:
        if rng.random() < lively:
            other = (talker + rng.integers(1, count)) % count
            turns.append((other, start + rng.uniform(0, seconds), rng.uniform(0.3, 1.2)))
    speaking = np.zeros((count, samples), bool)
    for talker, start, seconds in turns:
        speaking[talker, int(start * RATE) : int((start + seconds) * RATE)] = True
    said = np.zeros((count, samples), np.float32)
    size = needed(speaking.sum(1).max() + 1, 1)
    for row, own, voice in zip(said, speaking, voices(stock, rng, count, size), strict=True):
        row[own] = voice[: own.sum()]
    return said


def placed(
    stock, rng, sounds, microphones, *, walkers=0, scattered=False, huddled=False, longest=0.8
):
    """The images of `sounds`, of which the first may walk, and noise at unit power.

    The microphones are an array, or lie `scattered` over the table. If `huddled`, the first two
    sit shoulder to shoulder, or come out of one loudspeaker.
    """
    count, samples = sounds.shape
    if not (walkers or scattered or huddled) and count <= 4 and rng.random() < 0.25:
        fixed = rng.permutation(stock.arrays[rng.integers(len(stock.arrays))])
        fixed = fixed[:, np.sort(rng.permutation(fixed.shape[1])[:microphones])]
        images = [heard(sound, one[None]) for sound, one in zip(sounds, fixed, strict=False)]
    else:
        box = Box(rng, rng.uniform(0.15, longest))
        places, seats = layout(rng, microphones, count + 1)
        if huddled:
            seats[1] = seats[0] + rng.normal(0, between(rng, 0.005, 0.2), 3)
        if scattered:
            places = at_angles(rng.uniform(0, 6.283, microphones))
            places *= rng.uniform(0.15, 0.6, (microphones, 1))
        images, fixed = [], []
        for k, sound in enumerate(sounds):
            stops, along = way(rng, seats[k], samples, walks=k < walkers)
            images.append(heard(sound, responses := box.responses(stops, places), along))
            fixed.append(responses[0])
        fixed = np.array([*fixed, *box.responses(seats[-1:], places)])
    gains = 10 ** rng.normal(0, 0.12 if scattered else 0.04, (fixed.shape[1], 1)).astype(np.float32)
    images = [
        gains * unit(image) * (sound.std() * level(rng.uniform(-7, 0)))
        for image, sound in zip(images, sounds, strict=True)
    ]
    return np.array(images), gains * background(stock, rng, fixed, samples)


def meeting(stock, rng, seconds=None, microphones=None):
    """One to four take turns. They sit and sway, walk to and fro, or one changes seat."""
    kinds = {"seated": 0.38, "walking": 0.35, "reseated": 0.09, "scattered": 0.1, "huddled": 0.08}
    kind = rng.choice([*kinds], p=[*kinds.values()])
    count = rng.choice(
        [1 + (kind == "huddled"), 2, 2, 3, 1 if kind == "walking" else 3]
        + [3, 4, 4] * (kind in ("seated", "scattered"))
    )
    samples = needed(int((seconds or rng.uniform(18, 32) + 3 * count) * RATE), 1)
    said = in_turns(stock, rng, count, samples)
    if kind == "reseated":
        quiet = np.flatnonzero(said[0] == 0)
        later = np.arange(samples) > (np.median(quiet) if len(quiet) else samples / 2)
        said = np.vstack([said[0] * later, said[0] * ~later, said[1:]])
    images, rest = placed(
        stock,
        rng,
        said,
        microphones or rng.choice([2, 3, 4, 4]),
        walkers=rng.choice([1, 1, 2]) * (kind == "walking"),
        scattered=kind == "scattered",
        huddled=kind == "huddled",
    )
    if kind == "reseated":
        images = np.concatenate([images[:2].sum(0, keepdims=True), images[2:]])
    rest *= images.sum(0).std() * level(-rng.uniform(4, 35))
    return Gathering(images, rest, kind in ("walking", "reseated"))


def chorus(stock, rng, seconds=None, microphones=None, *, disturbed=False):
    """One to four talk at once, or two who walk. If `disturbed` they pause, or one is a noise."""
    walking = rng.random() < 0.25
    count = 2 if walking else rng.choice([1, 2, 2, 3, 3, 4])
    samples = needed(int((seconds or between(rng, 5, 20)) * RATE), 1)
    said, noisy = voices(stock, rng, count, samples), False
    if disturbed:
        shape = (1 if count == 1 or rng.random() < 0.45 else count), 1
        phase = (np.arange(samples) / samples + rng.random(shape)) % 1
        said *= phase > rng.uniform(0.05, 0.4, shape)
        if noisy := count > 1 and rng.random() < 0.5:
            said[-1] = level(rng.uniform(-18, -3)) * noise(stock, rng, samples)
    images, rest = placed(
        stock,
        rng,
        said,
        microphones or rng.choice([2, 2, 3, 4]),
        walkers=2 * walking,
        scattered=not walking and rng.random() < 0.15,
        longest=0.45 if walking else 0.65,
    )
    if not walking and rng.random() < 0.25:  # A microphone lies by a wall.
        near = images[:, rng.integers(images.shape[1])]
        for row in near:
            row += rng.uniform(0.3, 1) * np.roll(row, rng.integers(4, 30))
    rest *= images.sum(0).std() * level(-rng.uniform(12, 55))
    return Gathering(images[: count - noisy], rest + noisy * images[-1], walking)


def variants(gathering, rng):
    """As it was drawn, and twice with other microphones and levels, at last with a talker less."""
    yield gathering
    images, rest, moves = gathering
    for fewer in (0, 1):
        used = np.sort(rng.permutation(len(rest))[: rng.integers(2, 4)])
        some = images[: max(len(images) - fewer, 1), used]
        gains = 10 ** rng.uniform(-0.2, 0.2, (len(some), 1, 1)).astype(np.float32)
        yield Gathering(gains * some, level(rng.uniform(-10, 3)) * rest[used], moves)
