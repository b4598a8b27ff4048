"""Noises that are made, beside the recorded ones. Each is one channel of so many samples."""

import numpy as np

from training.simulate.effects import (
    between,
    equaliser,
    level,
    looped,
    needed,
    shaped,
    tail,
    unit,
    wander,
    white,
)
from training.stock import RATE


def recorded(stock, rng, samples):
    """A long recording from any start, or short ones now and then."""
    size = needed(samples, between(rng, 0.6, 1.6))
    sound = stock.pick("noise", rng).audio[0, 0]
    if len(sound) > 2 * RATE:
        return shaped(looped(sound, size, rng), samples, 1)
    events = np.zeros(size + 2 * RATE, np.float32)
    for start in rng.integers(size, size=int(between(rng, 2, 25))):
        if rng.random() < 0.4 and len(other := stock.pick("noise", rng).audio[0, 0]) <= 2 * RATE:
            sound = other
        events[start : start + len(sound)] += level(rng.normal(0, 4)) * sound
    return shaped(events[:size], samples, 1)


def steady(stock, rng, samples):
    colour = equaliser(rng, samples, 5, rng.uniform(-7, 1))
    return shaped(white(rng, samples), samples, colour)


def gusts(stock, rng, samples):
    """Wind, traffic or thunder: two colours that swell, each in its own time."""
    swells = (
        np.exp(rng.uniform(0.2, 1) * wander(rng, samples, between(rng, 0.3, 12))) for _ in "ab"
    )
    return sum(swell * unit(steady(stock, rng, samples)) for swell in swells)


def hum(stock, rng, samples):
    """Mains, or an engine that changes its speed."""
    hertz = rng.choice([50, 60, 100, 120, between(rng, 15, 500)])
    drift = rng.choice([0, 0.003, 0.02]) * wander(rng, samples, 0.7)
    phase = np.cumsum(hertz / RATE * (1 + drift), dtype=float) % 1
    partials = np.arange(1, min(int(7000 / hertz), 200))
    levels = partials ** -rng.uniform(0.3, 2) * rng.lognormal(0, 1, len(partials))
    period = np.fft.irfft([0, *levels * np.exp(6.3j * rng.random(len(partials)))], 8192)
    return period[(8192 * phase).astype(int)].astype(np.float32)


def _knock(rng, seconds):
    """A struck thing: a burst of noise, and a few modes that ring for so many `seconds`."""
    time = np.arange(int(min(5 * seconds, 0.6) * RATE) + 64, dtype=np.float32) / RATE
    modes = np.float32([between(rng, 120, 7500) for _ in range(rng.integers(1, 9))])[:, None]
    ring = np.sin(2 * np.pi * modes * time).sum(0) * np.exp(-time / seconds)
    burst = white(rng, len(time)) * np.exp(-time / between(rng, 0.0003, 0.012))
    return level(rng.normal(-4, 8)) * ring + burst


def clicks(stock, rng, samples):
    """Keys, crackle, steps or dishes."""
    seconds = between(rng, 0.001, 0.12)
    knocks = [_knock(rng, seconds * between(rng, 0.5, 2)) for _ in range(8)]
    sound, spread = np.zeros(samples + RATE, np.float32), rng.uniform(2, 9)
    for start in rng.integers(samples, size=int(between(rng, 1, 25) * samples / RATE)):
        knock = knocks[rng.integers(8)]
        sound[start : start + len(knock)] += level(rng.normal(0, spread)) * knock
    return sound[:samples]


def chirps(stock, rng, samples):
    """Birds, beeps and squeaks."""
    glide = rng.choice([0, 0.1, 0.25]) * wander(rng, samples, between(rng, 3, 60))
    hertz = np.minimum(between(rng, 900, 6000) * np.exp(glide), 7900)
    gate = np.clip(4 * (wander(rng, samples, between(rng, 2, 25)) - rng.uniform(0, 1)), 0, 1)
    return gate * np.sin((2 * np.pi * (np.cumsum(hertz / RATE) % 1)).astype(np.float32))


def babble(stock, rng, samples):
    """A crowd, across a room."""
    size, count = needed(samples, between(rng, 0.85, 1.15)), rng.integers(7, 16)
    crowd = sum(looped(stock.pick("speech", rng).audio[0, 0], size, rng) for _ in range(count))
    return shaped(crowd, samples, np.fft.rfft(tail(rng, 1, rng.uniform(0.4, 1.4))[0], samples))


_KINDS = {recorded: 10, steady: 2, gusts: 3, hum: 1, clicks: 3, chirps: 1, babble: 1.5}


def noise(stock, rng, samples):
    """One to three of the kinds above, each through its own filter, at unit power."""
    chances = np.divide([*_KINDS.values()], sum(_KINDS.values()))
    total = np.zeros(samples, np.float32)
    for kind in rng.choice([*_KINDS], rng.choice([1, 1, 2, 2, 3]), p=chances):
        response = equaliser(rng, samples, 4, rng.normal(-1, 1.7))
        if rng.random() < 0.25:
            response = response * (1 + np.fft.rfft(tail(rng, 1, rng.uniform(0.2, 1))[0], samples))
        total += level(rng.normal(0, 5)) * unit(
            shaped(kind(stock, rng, samples), samples, response)
        )
    return unit(total)
