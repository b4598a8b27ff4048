"""Bands that are made up: generated parts, played by Fluid R3's instruments, and then produced."""

import subprocess
import tempfile
from pathlib import Path

import mido
import numpy as np

from training.simulate.effects import between, driven, equaliser, level, panned, shaped, tail, unit
from training.stock import RATE, Clip, read

SOUNDFONT = Path("/usr/share/sounds/sf2/FluidR3_GM.sf2")
SECONDS, _REST = 8, 1
"""Of each song, and of the silence after it."""

_SCALES = (0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10), (0, 2, 3, 5, 7, 9, 10)
_GUITARS = [24, 25, 25, 25, 26, 27, 27, 28, 29, 29, 30, 30]
_KEYS = [0, 0, 1, 2, 4, 5, 7, 11, 16, 17, 18, 21, 46, 48, 49, 50, 61, 62, 81, 88, 89, 90, 105]
_LEADS = [0, 11, 18, 22, 25, 26, 27, 27, 29, 29, 30, 30, 40, 42, 56, 57, 65, 66, 71, 73, 80, 81]
"""General MIDI's programs, counted from zero. None of them is a voice."""


class _Song:
    """Each part is a list of notes: start, length, key, velocity, and semitones of bend."""

    def __init__(self, rng):
        self.rng, self.step = rng, 15 / rng.uniform(65, 175)
        self.steps, self.swing = int(SECONDS / self.step), rng.choice([0, 0, 0, 0.3])
        self.scale, self.tonic = _SCALES[rng.integers(3)], rng.integers(12)
        self.chords = rng.choice([0, 0, 1, 2, 3, 4, 5], 32).repeat(rng.choice([8, 16, 16, 32]))

    def _key(self, degree):
        return self.tonic + 12 * (degree // 7) + self.scale[degree % 7]

    def _hits(self, chances):
        """The steps of a bar that repeats, with a few changes."""
        bar = self.rng.random(16) < np.resize(chances, 16)
        return [k for k in range(self.steps) if bar[k % 16] != (self.rng.random() < 0.03)]

    def _note(self, step, steps, key, velocity=90, late=0.0, bend=0):
        start = (step + self.swing * (step % 2)) * self.step + late + self.rng.uniform(0, 0.012)
        velocity = int(np.clip(self.rng.normal(velocity, 9), 20, 127))
        return start, steps * self.step, int(key), velocity, bend

    def _held(self, chances):
        """Steps, each with how long its note is held."""
        hits, legato = self._hits(chances) or [0], self.rng.choice([0.4, 0.8, 1, 1])
        return zip(hits, legato * np.diff([*hits, self.steps]), strict=True)

    def drums(self):
        rng = self.rng
        kit = [
            (rng.choice([35, 36]), [0.9, 0.05, 0.25, 0.1, 0.3, 0.05, 0.3, 0.1], 110),
            (
                rng.choice([37, 38, 38, 39, 40, 40]),
                [0.02, 0.03, 0.05, 0.05, 0.9, 0.02, 0.05, 0.1],
                105,
            ),
            (
                rng.choice([42, 42, 42, 44, 46, 51]),
                [0.9, rng.choice([0, 0.8])],
                rng.uniform(60, 110),
            ),
            (rng.choice([49, 57, 46]), [0.3, *[0.01] * 15], 90),
            (rng.integers(41, 71), [rng.choice([0, 0.2])], 85),
            (rng.choice([41, 43, 45, 47, 48, 50]), [rng.choice([0, 0, 0.15])], 95),
        ]
        notes = [self._note(k, 1, key, loud) for key, odds, loud in kit for k in self._hits(odds)]
        return rng.choice([0, 0, 8, 16, 24, 25, 32, 40]), notes

    def bass(self):
        busy, notes = self.rng.random(), []
        for k, steps in self._held([0.9, 0.1 * busy, busy, 0.2 * busy]):
            key = self._key(self.chords[k] + self.rng.choice([0, 0, 0, 0, 2, 4, 6]))
            notes.append(
                self._note(k, steps, 28 + (key - 4) % 12 + 12 * (self.rng.random() < 0.15))
            )
        return self.rng.integers(32, 40), notes

    def chording(self):
        rng, notes = self.rng, []
        guitar, busy, broken = rng.random() < 0.6, rng.random(), rng.random() < 0.25
        shape = [(0, 4, 7), (0, 2, 4), (0, 4, 7, 9, 11), (2, 4, 6, 7)][rng.integers(4)]
        low = rng.choice([36, 36, 48] if guitar else [36, 48, 48, 60])
        for k, steps in self._held([0.9, busy] if broken else [0.6, 0.2 * busy, busy, 0.2 * busy]):
            for n, degree in enumerate([rng.choice(shape)] if broken else shape):
                key = low + self._key(self.chords[k] + degree)
                notes.append(self._note(k, steps * (1 + 2 * broken), key, late=0.008 * n * guitar))
        return rng.choice(_GUITARS if guitar else _KEYS), notes

    def lead(self):
        rng, notes = self.rng, []
        degree, bending = rng.integers(28, 42), rng.choice([0, 0, 0.3])
        for k, steps in self._held([0.7, 0.15, 0.45, 0.15]):
            degree = np.clip(degree + rng.choice([-3, -2, -1, -1, 0, 1, 1, 2, 3]), 26, 46)
            bend = rng.choice([1, 2]) * (rng.random() < bending)
            notes.append(self._note(k, steps, self._key(degree), bend=bend))
        return rng.choice(_LEADS), notes


def _played(parts, channel):
    """Each song's part, dry and in mono: (song, sample)."""
    events = []
    for number, (program, notes) in enumerate(parts):
        zero = number * (SECONDS + _REST)
        events.append((zero, "program_change", {"program": int(program)}))
        for start, length, key, velocity, bend in notes:
            events.append((zero + start + 0.001, "note_on", {"note": key, "velocity": velocity}))
            events.append((zero + min(start + length, SECONDS + 0.3), "note_off", {"note": key}))
            for k in range(11 * bool(bend)):
                pitch = {"pitch": int(-409 * bend * (10 - k))}
                events.append((zero + start + 0.012 * k, "pitchwheel", pitch))
        events.append((zero + SECONDS + _REST - 0.1, "control_change", {"control": 120}))
    track, now = mido.MidiTrack(), 0
    for seconds, kind, values in sorted(events, key=lambda event: event[0]):
        tick = round(960 * seconds)
        track.append(mido.Message(kind, channel=channel, time=tick - now, **values))
        now = tick
    with tempfile.TemporaryDirectory() as folder:
        score, sound = Path(folder, "part.mid"), Path(folder, "part.wav")
        mido.MidiFile(tracks=[track]).save(score)
        flags = ["-niq", "-R0", "-C0", "-r", str(2 * RATE), "-O", "float", "-F", sound]
        subprocess.run(["fluidsynth", *flags, SOUNDFONT, score], check=True)
        return np.resize(read(sound, 1), (len(parts), (SECONDS + _REST) * RATE))[
            :, : SECONDS * RATE
        ]


def _produced(dry, rng, width, drive):
    samples = len(dry)
    response = equaliser(rng, samples, 3)
    if rng.random() < drive:
        dry = driven(dry, between(rng, 1, 15))
        response = response / (1 + (np.arange(len(response)) * RATE / samples / 4000) ** 4)
    late = np.fft.rfft(tail(rng, 2, rng.uniform(0.3, 2)), samples)
    place = (
        panned(width * rng.uniform(-1, 1)) + level(rng.uniform(-22, -6) - 15 * (width == 0)) * late
    )
    return unit(shaped(dry[None], samples, response * place))


def bands(count, rng):
    """Clips of drums, bass and the rest. A tenth of them are for validation."""
    songs = [_Song(rng) for _ in range(count)]
    roles = _Song.drums, _Song.bass, _Song.chording, _Song.chording, _Song.lead
    takes = [_played([*map(role, songs)], 9 * (role is _Song.drums)) for role in roles]
    for k, (drums, bass, *others) in enumerate(zip(*takes, strict=True)):
        gains = [1, rng.random() < 0.7, rng.random() < 0.35]
        rest = sum(
            gain * level(rng.normal(0, 3)) * _produced(other, rng, 1, 0.25)
            for gain, other in zip(gains, others, strict=True)
        )
        stems = [_produced(drums, rng, 0.15, 0.1), _produced(bass, rng, 0, 0.15), unit(rest)]
        yield Clip(
            np.stack(stems).astype(np.float32), str(k), "training" if k % 10 else "validation"
        )
