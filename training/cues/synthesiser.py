"""Accompaniments made up at random: loops of drums, bass and keys. Audio is (channel, sample)."""

import numpy as np
from scipy.signal import butter, sosfilt

RATE = 16_000
_SCALE = np.array([0, 2, 4, 5, 7, 9, 11])
_STEPS = 16
"""In a bar."""


def panned(sound, most, rng):
    """In stereo, up to `most` of the way to either side."""
    angle = np.pi / 4 * (1 + rng.uniform(-most, most))
    return sound * np.sqrt(2) * np.array([[np.cos(angle)], [np.sin(angle)]])


def _instrument(rng, fall):
    """A function from a pitch and a length to a note, plucked or held, and perhaps detuned."""
    partials, place = np.arange(1, 25)[:, None], np.arange(1024) / 1024
    levels = partials ** -rng.uniform(*fall) * rng.lognormal(0, 0.5, partials.shape)
    waves = np.cumsum(levels * np.sin(2 * np.pi * (partials * place + rng.random((24, 1)))), 0)
    attack, decay, dulling = 10 ** rng.uniform([-2.7, -0.9, -0.7], [-1, 0.8, 1])
    tunings = 1 + rng.uniform(0, 0.005) * np.array([[-1, 1, 0.3][: rng.choice([1, 1, 2, 3])]]).T
    places = np.hstack([panned(1, 0.8, rng) for _ in tunings])

    def note(hertz, samples):
        time = np.arange(samples) / RATE
        phases = ((hertz * tunings * time + rng.random(tunings.shape)) * 1024).astype(int) % 1024
        bright = waves[int(np.clip(RATE / 2 / hertz - 1, 1, 23))][phases]
        sound = waves[1][phases] + (bright - waves[1][phases]) * np.exp(-time / dulling)
        envelope = np.minimum(np.minimum(time / attack, time[::-1] / 0.02), 1)
        return places @ sound * envelope * np.exp(-time / decay)

    return note


def _played(pattern, step, size, sound):
    """`sound(step number, samples)` at each step of `pattern`, until the next."""
    track, starts = np.zeros((2, size)), np.flatnonzero(np.resize(pattern, size // step))
    for start, stop in zip(starts, [*starts[1:], size // step], strict=True):
        track[:, start * step : stop * step] = sound(start, (stop - start) * step)
    return track / (track.std() + 1e-9)


def _drum(rng, body, hiss, decay):
    """A sample: a falling tone near `body` hertz, and noise above `hiss` hertz."""
    time = np.arange(RATE) / RATE
    pitch = body * rng.uniform(0.8, 1.3) * (1 + rng.uniform(0, 4) * np.exp(-time / 0.025))
    sound = np.sin(2 * np.pi * np.cumsum(pitch) / RATE)
    if hiss:
        noise = sosfilt(butter(1, hiss, "high", fs=RATE, output="sos"), rng.normal(size=RATE))
        sound += rng.uniform(0.3, 1.5) * noise
    sample = panned(sound * np.exp(-time / (decay * rng.uniform(0.5, 2))), 0.3 * bool(hiss), rng)
    return lambda _, samples: np.pad(sample, [(0, 0), (0, max(samples - RATE, 0))])[:, :samples]


def band(samples, rng):
    """The stems `drums`, `bass` and `other`, of about unit power."""
    step, key = int(RATE * rng.uniform(0.1, 0.2)), rng.uniform(38, 62)
    size = min(rng.choice([2, 4, 4, 8]) * _STEPS, samples // step + 1) * step
    chords, beat = rng.integers(7, size=8), np.arange(_STEPS)

    def hertz(at, degree):
        octave, degree = divmod(chords[at // _STEPS] + degree, 7)
        return key * 2 ** (octave + _SCALE[degree] / 12)

    def line(degrees, fall, busy):
        note, pattern = _instrument(rng, fall), (rng.random(_STEPS) < busy) | (beat == 0)
        return _played(
            pattern, step, size, lambda at, n: sum(note(hertz(at, k), n) for k in degrees())
        )

    kit = [
        (1, (beat % 8 == 0) | (rng.random(_STEPS) < 0.15), (50, 0, 0.08)),
        (0.6, (beat % 8 == 4) | (rng.random(_STEPS) < 0.05), (190, 500, 0.06)),
        (0.2, beat % rng.choice([1, 2, 4]) == 0, (0, 5000, 0.03)),
    ]
    drums = sum(
        level * rng.uniform(0.4, 1.5) * _played(pattern, step, size, _drum(rng, *kind))
        for level, pattern, kind in kit
    )
    triad = 7 * rng.integers(1, 4) + np.array([0, 2, 4])
    other = line(lambda: triad, (0.7, 2.5), rng.choice([0, 0, 0.2, 0.4]))
    other += rng.choice([0, 0.4, 0.8]) * line(lambda: [rng.choice(triad) + 7], (1, 2.5), 0.5)
    stems = {"drums": drums, "bass": line(lambda: [0], (1, 3), rng.uniform(0, 0.5)), "other": other}
    time = np.arange(samples) + rng.integers(size)
    return {name: one.take(time, axis=1, mode="wrap") for name, one in stems.items()}
