"""A talker in a room or close by, over noise or music."""

import numpy as np

from training.simulate.effects import (
    band,
    between,
    compressed,
    equaliser,
    level,
    looped,
    needed,
    room,
    shaped,
    unit,
    white,
)
from training.simulate.noises import noise, steady
from training.stock import RATE


def utterances(stock, rng, samples, kind="speech"):
    """Clips one after another, with pauses, from anywhere in the first. One channel."""
    parts, length = [], 0
    while length < samples:
        clip = stock.pick(kind, rng).audio[0, 0]
        if not parts:
            clip = clip[rng.integers(max(len(clip) - RATE, 1)) :]
        pause = np.zeros(int(between(rng, 0.01, 0.8) * RATE), np.float32)
        parts += [level(rng.normal(0, 2)) * clip[:samples], pause]
        length += len(parts[-2]) + len(pause)
    return np.roll(np.concatenate(parts)[:samples], rng.integers(samples))[None]


def machine(rng, samples):
    """Syllables as a crude synthesiser says them: a gliding buzz, under any envelope."""
    sound, start = np.zeros(samples + RATE, np.float32), rng.integers(RATE // 4)
    usual, fall, glide = between(rng, 80, 260), rng.uniform(0.5, 1.6), rng.uniform(0.06, 0.2)
    partials = np.arange(1, int(between(rng, 1500, 5000) / usual))
    while start < samples:
        time = np.linspace(0, 1, int(between(rng, 0.08, 0.45) * RATE))
        knots = rng.normal(0, glide, rng.integers(2, 4))
        pitch = usual * np.exp(np.interp(time, np.linspace(0, 1, len(knots)), knots))
        levels = partials**-fall * rng.lognormal(0, rng.uniform(0.2, 1), len(partials))
        period = unit(np.fft.irfft([0, *1j * levels], 4096))
        buzz = period[(4096 * np.cumsum(pitch / RATE)).astype(int) % 4096]
        swell = np.minimum(time / between(rng, 0.01, 0.4), 1) * (1 - time) ** rng.uniform(0.2, 1)
        breath = between(rng, 0.005, 0.1) * white(rng, len(time))
        sound[start : start + len(time)] = level(rng.normal(0, 2)) * swell * (buzz + breath)
        start += len(time) + int(between(rng, 0.01, 0.4) * RATE)
    return sound[None, :samples]


def talker(stock, rng, samples, machines=0.0):
    """At unit power. Now and then it sings, so that held notes count as a voice, and a share of
    them are `machines`, so that synthetic voices do."""
    chance, size = rng.random(), needed(samples, between(rng, 0.8, 1.15))
    kind = "singing" if chance < 0.04 else "speech"
    dry = machine(rng, size) if chance > 1 - machines else utterances(stock, rng, size, kind)
    if rng.random() < 0.15:
        dry = compressed(dry, rng)
    response = equaliser(rng, samples, 3.5, rng.normal(-0.7, 1.2))
    if rng.random() < 0.45:
        response = response * room(rng, stock, samples, 1, rng.uniform(0.2, 1), rng.uniform(-12, 8))
    return unit(shaped(dry, samples, response))


def music(stock, rng, samples):
    kind, size = rng.choice(["music", "music", "band"]), needed(samples, between(rng, 0.8, 1.25))
    sound = looped(stock.pick(kind, rng).audio, size, rng).sum((0, 1))
    return unit(shaped(sound, samples, equaliser(rng, samples, 3, rng.normal(-0.5, 1))))


def noisy_speech(stock, rng, samples, machines=0.04):
    """The speech, and all else: (2, 1, sample)."""
    voice = talker(stock, rng, samples, machines)
    rest = (music if rng.random() < 0.25 else noise)(stock, rng, samples)[None]
    if rng.random() < 0.3:
        rest = rest + level(rng.uniform(-35, -10)) * unit(steady(stock, rng, samples))
    ratio = rng.uniform(-5, 27) if rng.random() < 0.94 else rng.uniform(27, 60)
    stems = np.stack([voice * (rng.random() > 0.03), level(-ratio) * rest])
    if rng.random() < 0.1:
        stems = shaped(
            stems, samples, band(samples, between(rng, 30, 300), between(rng, 3400, 7500))
        )
    if rng.random() < 0.04:
        stems[..., : rng.integers(samples // 2)] = 0
    return stems.astype(np.float32, copy=False)
