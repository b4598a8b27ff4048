"""A singer and an accompaniment, mixed as a production would."""

import numpy as np

from training.simulate.effects import (
    band,
    between,
    compressed,
    driven,
    equaliser,
    level,
    looped,
    needed,
    panned,
    room,
    shaped,
    unit,
)
from training.simulate.speech import utterances
from training.stock import RATE


def _sung(stock, rng, samples):
    """Anybody's voice, at a speed of its own. A talker stands in for a rapper."""
    size, kind = needed(samples, between(rng, 0.78, 1.25)), rng.random()
    if kind < 0.4:
        return looped(stock.pick("song", rng).audio[0], size, rng)
    return utterances(stock, rng, size, "singing" if kind < 0.88 else "speech")


def _voice(stock, rng, dry, samples):
    """In stereo, perhaps with doubles or harmonies, an echo and a hall."""
    if rng.random() < 0.5:
        dry = compressed(dry, rng)
    if rng.random() < 0.06:
        dry = driven(dry, between(rng, 0.3, 2))
    turn = np.float32(-2 * np.pi * RATE / samples) * np.arange(samples // 2 + 1, dtype=np.float32)

    def delay(seconds):
        return np.cos(turn * seconds) + 1j * np.sin(turn * seconds)

    response = equaliser(rng, samples, 3, rng.normal(0.7, 1.3))
    response = response * band(samples, between(rng, 40, 220), 9000)
    place = panned(rng.uniform(-1, 1) if rng.random() < 0.12 else rng.normal(0, 0.03))
    if rng.random() < 0.12:
        place = place + level(rng.uniform(-18, -6)) * delay(rng.uniform(0.08, 0.45))
    if rng.random() < 0.6:
        place = (
            place - 1 + room(rng, stock, samples, 2, between(rng, 0.4, 2.5), rng.uniform(-20, -3))
        )
    voice = shaped(dry, samples, response * place)
    if rng.random() < 0.1:
        for side in (-1, 1)[: rng.integers(1, 3)]:
            late = np.roll(dry, rng.integers(150, 600), 1)
            gain = level(rng.uniform(-12, -2)) * panned(side * rng.random())
            voice += gain * shaped(late, samples, response)
    if rng.random() < 0.08:
        other = unit(shaped(_sung(stock, rng, samples), samples, response * place))
        voice = unit(voice) + level(rng.uniform(-14, -4)) * panned(rng.uniform(-0.8, 0.8)) * other
    return voice * np.ones((2, 1), np.float32)


def players(stock, rng, samples):
    """The drums, the bass and the rest of a made band, in any balance: (3, 2, sample)."""
    stems = looped(stock.pick("band", rng).audio, needed(samples, between(rng, 0.85, 1.18)), rng)
    gains = 10 ** (rng.normal(0, 4, 3) / 20) * (rng.random(3) < [0.8, 0.8, 0.97])
    return stems * (gains + 1e-4).astype(np.float32)[:, None, None]


def _played(stock, rng, samples):
    size, kind = needed(samples, between(rng, 0.8, 1.25)), rng.random()
    if kind < 0.33:
        return players(stock, rng, samples).sum(0)
    return looped(stock.pick("song" if kind < 0.58 else "music", rng).audio[-1], size, rng)


def _backing(stock, rng, sound, samples):
    sound = shaped(sound, samples, equaliser(rng, samples, 3, rng.normal(0.3, 1)))
    middle, side = sound.mean(0), (sound[0] - sound[-1]) / 2
    side *= rng.choice([-1, 1]) * between(rng, 0.4, 1.6)
    return np.stack([middle + side, middle - side])


def song(stock, rng, samples):
    """The vocals and the accompaniment: (2, channel, sample). Some keep their own key and beat."""
    if rng.random() < 0.22:
        size = needed(samples, between(rng, 0.8, 1.25))
        dry, played = looped(stock.pick("song", rng).audio, size, rng)
    else:
        dry, played = _sung(stock, rng, samples), _played(stock, rng, samples)
    # Clips have unit power, so a quiet excerpt is a rest, which must not be turned all the way up.
    singing = min(np.sqrt(np.mean(dry**2)) / 0.3, 1) * (rng.random() > 0.05)
    voice, backing = (
        unit(_voice(stock, rng, dry, samples)),
        unit(_backing(stock, rng, played, samples)),
    )
    if rng.random() < 0.15:
        other = _backing(stock, rng, _played(stock, rng, samples), samples)
        backing = unit(backing + level(rng.uniform(-10, 0)) * unit(other))
    if rng.random() < 0.06:
        backing = panned(rng.uniform(-1, 1)) * backing.mean(0)
    ratio = rng.uniform(-10, 6) if rng.random() < 0.93 else rng.uniform(6, 45)
    stems = np.stack([singing * voice, level(-ratio) * backing])
    if rng.random() < 0.4 or len(played) == 1:
        stems = stems.mean(1, keepdims=True)
    if rng.random() < 0.06:
        stems = shaped(
            stems, samples, band(samples, between(rng, 20, 200), between(rng, 3500, 7500))
        )
    return stems.astype(np.float32, copy=False)


def accompaniment(stock, rng, samples):
    """The drums, the bass and the rest: (3, channel, sample). The rest may hold a trace of a voice,
    or a whole one, since drums are also taken from songs that still have theirs."""
    stems = np.stack([_backing(stock, rng, one, samples) for one in players(stock, rng, samples)])
    stems /= stems.sum(0).std() + 1e-9
    if rng.random() < 0.4:
        voice = unit(_voice(stock, rng, _sung(stock, rng, samples), samples))
        stems[2] += level(rng.uniform(-20, 2)) * voice
    if rng.random() < 0.4:
        stems = stems.mean(1, keepdims=True)
    return stems.astype(np.float32, copy=False)
