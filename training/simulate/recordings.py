"""Whole recordings (channel, sample) of the kinds that `auto` has to tell apart."""

import numpy as np

from training.simulate.effects import (
    band,
    between,
    compressed,
    equaliser,
    level,
    looped,
    needed,
    panned,
    room,
    shaped,
    unit,
    white,
)
from training.simulate.meetings import chorus, meeting, placed, voices
from training.simulate.noises import noise
from training.simulate.rooms import Box, at_angles, heard, layout
from training.simulate.songs import players, song
from training.simulate.speech import music, utterances
from training.stock import RATE


def released(stock, rng, samples):
    """A real production as it was mixed, but for its speed, colour and width."""
    clip = stock.pick("song" if rng.random() < 0.1 else "music", rng).audio
    sound = looped(clip, needed(samples, between(rng, 0.8, 1.25)), rng).sum(0)
    return _widened(shaped(sound, samples, equaliser(rng, samples, 3)), between(rng, 0.7, 2), rng)


def sung(stock, rng, samples):
    return song(stock, rng, samples).sum(0)


def produced(stock, rng, samples):
    """A song with what makes a mix most like a room: spaced microphones, delays and a hall."""
    stems = song(stock, rng, samples)
    voice, backing = stems * np.ones((2, 1), np.float32)
    if stems.shape[1] == 1 or rng.random() < 0.3:
        part = backing.mean(0) if rng.random() < 0.5 else music(stock, rng, samples)
        if rng.random() < 0.6:  # As over a piano or drums.
            pair, seats = layout(rng, 2, 1)
            wide = heard(part, Box(rng, rng.uniform(0.2, 0.9)).responses(seats / 2, 2 * pair))
        else:
            wide = np.stack([part, np.roll(part, int(between(rng, 8, 500)))])
        backing = backing + level(rng.uniform(-10, 4)) * backing.std() * unit(wide)
    mix = voice + backing
    if rng.random() < 0.3:
        hall = room(rng, stock, samples, 2, between(rng, 0.5, 3), rng.uniform(-12, 3)) - 1
        mix = mix + shaped(mix.mean(0), samples, hall * band(samples, between(rng, 20, 300), 9000))
    return _widened(mix, between(rng, 0.7, 2), rng)


def _widened(sound, width, rng):
    middle, side = sound.mean(0), (sound[0] - sound[-1]) * np.float32(width / 2)
    stereo = np.stack([middle + side, middle - side])
    if rng.random() < 0.15:  # A tape's two tracks are a little out of step.
        turn = np.linspace(0, np.pi * rng.normal(0, 0.15), len(middle) // 2 + 1)
        stereo[1] = shaped(stereo[1], len(middle), np.exp(1j * turn).astype(np.complex64))
    return stereo


def _talk(stock, rng, samples):
    """Mostly one person, close by."""
    if rng.random() < 0.5:
        return voices(stock, rng, 1 + (rng.random() < 0.2), samples).sum(0, keepdims=True)
    dry = utterances(stock, rng, needed(samples, between(rng, 0.8, 1.2)))
    dry = compressed(dry, rng) if rng.random() < 0.2 else dry
    return shaped(dry, samples, equaliser(rng, samples, 3.5, rng.normal(-0.7, 1.2)))


def spoken(stock, rng, samples):
    """In mono, over noise, or over music that is the quieter."""
    voice = _talk(stock, rng, samples)
    if rng.random() < 0.5:
        hall = room(rng, stock, samples, 1, rng.uniform(0.2, 1), rng.uniform(-10, 10))
        voice = shaped(voice, samples, hall)
    if rng.random() < 0.35:
        return unit(voice) + level(-rng.uniform(0, 25)) * music(stock, rng, samples)
    ratio = rng.uniform(-6, 10 if rng.random() < 0.5 else 40)
    return unit(voice) + level(-ratio) * noise(stock, rng, samples)


def broadcast(stock, rng, samples):
    """A voice near the centre, over music or noise in stereo."""
    voice, place = _talk(stock, rng, samples), panned(rng.normal(0, 0.15))
    if rng.random() < 0.3:
        place = place - 1 + room(rng, stock, samples, 2, between(rng, 0.3, 2), rng.uniform(-20, -5))
    if rng.random() < 0.5:
        bed = released(stock, rng, samples)
    else:
        bed = np.stack([one := noise(stock, rng, samples), np.roll(one, samples // 2)])
    return unit(shaped(voice, samples, place)) + level(-rng.uniform(3, 35)) * unit(bed)


def panned_talkers(stock, rng, samples):
    said = voices(stock, rng, rng.integers(2, 6), samples)
    return sum(level(rng.normal(0, 2)) * panned(rng.uniform(-1, 1)) * one for one in said)


def talk_in_a_room(stock, rng, samples):
    images, rest, _ = (meeting if rng.random() < 0.6 else chorus)(stock, rng, samples / RATE, 2)
    return images.sum(0) + rest


def music_in_a_room(stock, rng, samples):
    """Two or three players, of whom one may sing."""
    parts = _parts(stock, rng, samples)
    images, rest = placed(stock, rng, parts, 2, scattered=rng.random() < 0.3)
    return unit(images.sum(0)) + level(-rng.uniform(20, 60)) * rest


def _parts(stock, rng, samples):
    if rng.random() < 0.4:
        parts = shaped(players(stock, rng, samples).mean(1), samples, 1)
    else:
        parts = [*song(stock, rng, samples).mean(1), music(stock, rng, samples)]
        parts = np.array(parts[: rng.integers(2, 4)])
    return parts + 1e-4 * white(rng, *parts.shape)


def facing_a_pair(stock, rng, samples):
    """The rooms that are most like a mix: two microphones at any distance, and one of the players
    or talkers as good as straight ahead."""
    talk = rng.random() < 0.4
    sounds = (
        voices(stock, rng, rng.integers(1, 5), samples) if talk else _parts(stock, rng, samples)
    )
    pair = np.outer([-0.5, 0.5], [between(rng, 0.04, 1.5), 0, 0])
    angles = np.r_[rng.normal(np.pi / 2, 0.1), rng.uniform(0.3, 2.8, len(sounds) - 1)]
    seats = at_angles(rng.permutation(angles)) * rng.uniform(0.9, 2, (len(sounds), 1))
    responses = Box(rng, between(rng, 0.1, 1)).responses(seats, pair)
    return sum(heard(sound, one[None]) for sound, one in zip(sounds, responses, strict=True))


def in_a_hall(stock, rng, samples):
    """One or two players far from any wall, so that only their delays tell of the microphones."""
    turn, total = np.linspace(0, np.pi, samples // 2 + 1, dtype=np.float32), 0
    for part in rng.permutation(_parts(stock, rng, samples))[: rng.integers(1, 3)]:
        direct = np.exp(1j * turn * np.float32(rng.permutation([0, between(rng, 1, 30)]))[:, None])
        late = room(rng, stock, samples, 2, between(rng, 0.4, 2.5), rng.uniform(-10, 3)) - 1
        total = total + shaped(part, samples, direct + late)
    return total


def rapped(stock, rng, samples):
    """Talk under a louder beat, with or without the rest of the band."""
    drums, *rest = shaped(players(stock, rng, samples).mean(1), samples, 1)
    beat = unit(drums) + level(rng.uniform(-40, 0)) * unit(sum(rest))
    return unit(_talk(stock, rng, samples)) + level(rng.uniform(0, 8)) * unit(beat)


def delivered(audio, rng):
    """Perhaps through a narrow band, and with a little hiss."""
    samples = audio.shape[1]
    if rng.random() < 0.15:
        audio = shaped(
            audio, samples, band(samples, between(rng, 20, 300), between(rng, 3500, 7e3))
        )
    audio = unit(audio - audio.mean(1, keepdims=True))
    return audio + level(rng.uniform(-80, -45)) * white(rng, *audio.shape)
