"""Speech and music in a room, with the part that counts as dry."""

import numpy as np

from training.simulate.effects import between, equaliser, level, looped, needed, shaped, tail
from training.simulate.meetings import in_turns, voices
from training.simulate.rooms import Box, background, heard, layout, way
from training.simulate.songs import players
from training.simulate.speech import machine, utterances
from training.stock import RATE

_EARLY = RATE // 20


def _sounds(stock, rng, samples):
    """(source, sample). No mixed production, since that has a hall of its own."""
    kind = rng.choice(6, p=[0.22, 0.2, 0.12, 0.08, 0.18, 0.2])
    size = needed(samples, between(rng, 0.82, 1.2))
    if kind == 0:
        return voices(stock, rng, 1, samples)
    if kind == 5:
        return machine(rng, samples)
    if kind == 2:
        return in_turns(stock, rng, rng.integers(2, 4), needed(samples + 6 * RATE, 1))
    if kind < 4:
        dry = utterances(stock, rng, size, "speech" if kind == 1 else "singing")
        return shaped(dry, samples, equaliser(rng, samples, 3, rng.normal(-0.7, 1)))
    if rng.random() < 0.5:
        return shaped(looped(stock.pick("song", rng).audio[1, :1], size, rng), samples, 1)
    parts = players(stock, rng, min(samples, 6 * RATE)).mean(1)
    return parts if rng.random() < 0.5 else parts[2:]


def _made(rng, microphones, seconds, wet_db):
    """A direct sound, and noise that dies away."""
    late = level(wet_db) * tail(rng, microphones, seconds)
    response = np.pad(late, [(0, 0), (int(between(rng, 50, 500)), _EARLY)]).astype(np.float32)
    response[np.arange(microphones), rng.integers(24, size=microphones)] = 1
    return response[None]


def _paths(rng, sources, microphones, samples):
    """For each source its responses, and how far along them it is."""
    kind = rng.choice(["box", "walk", "hall", "booth", "desk"], p=[0.48, 0.1, 0.18, 0.14, 0.1])
    if kind in ("box", "walk"):
        box = Box(rng, rng.uniform(0.25, 1.3 if kind == "box" else 0.7))
        places, seats = layout(rng, microphones, sources)
        ways = [way(rng, seat, samples, walks=kind == "walk") for seat in seats]
        return [(box.responses(stops, places), along) for stops, along in ways]
    seconds, wet_db = {
        "hall": (rng.uniform(0.5, 2.2), rng.uniform(-8, 6)),
        "booth": (rng.uniform(0.03, 0.12), rng.uniform(-25, -3)),
        "desk": (0.03, -80),
    }[kind]
    return [(_made(rng, microphones, seconds, wet_db), None) for _ in range(sources)]


def _early(responses):
    end = np.abs(responses).max(1).argmax(1)[:, None, None] + _EARLY
    kept = np.clip((end - np.arange(end.max())) / 80, 0, 1).astype(np.float32)
    return responses[..., : end.max()] * kept[..., : responses.shape[2]]


def hall(stock, rng):
    """What is heard, at unit power, and the first 50 ms of it with the noise: (channel, sample)."""
    sounds = _sounds(stock, rng, needed(int(rng.uniform(4, 14) * RATE), 1))
    samples, microphones = sounds.shape[1], rng.choice([1] * 12 + [2] * 7 + [3, 4, 4, 6, 8])
    paths = [*zip(sounds, _paths(rng, len(sounds), microphones, samples), strict=True)]
    image = sum(heard(sound, responses, along) for sound, (responses, along) in paths)
    early = sum(heard(sound, _early(responses), along) for sound, (responses, along) in paths)
    around = np.vstack([_made(rng, microphones, 0.3, 0)[..., : RATE // 4] for _ in range(2)])
    noise = level(-rng.uniform(5, 70)) * image.std() * background(stock, rng, around, samples)
    return (image + noise) / (scale := (image + noise).std()), (early + noise) / scale
