"""Rooms with several microphones. Responses are (place, microphone, sample), in metres and `RATE`.

Allen and Berkley, "Image method for efficiently simulating small-room acoustics". After the first
50 ms a random few of the images stand for all. That is quick, and the reverberation still differs
between microphones, and changes as a talker moves, as a diffuse field does.
"""

from pathlib import Path

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.ndimage import uniform_filter1d
from scipy.signal import oaconvolve

from training.data import ARRAYS, usable
from training.simulate.effects import between, level, unit
from training.simulate.noises import noise, steady
from training.stock import RATE

SOUND = 343
"""Metres a second."""

_EARLY_METRES, _LATE_A_SECOND = 17, 5000
_FINE = 4
"""Arrivals are laid out at so many times the rate."""


def measured(root: Path, part: str) -> list[np.ndarray]:
    """The responses of each measured array in that `part` of the split."""
    paths = [path for path, _, its in usable(ARRAYS, root) if its == part]
    if not paths:
        raise FileNotFoundError(f"Bring the measured responses to {ARRAYS.folder(root)}.")
    return [np.load(path).astype(np.float32).transpose(0, 2, 1) for path in paths]


class Box:
    """A room whose sound falls by 60 dB in so many `seconds`. The origin is on a table in it."""

    def __init__(self, rng, seconds):
        self.size = size = rng.uniform([4, 4, 2.4], [8, 7, 3.4]) * max(seconds, 1)
        self.table = np.r_[size[:2] * rng.uniform(0.42, 0.58, 2), rng.uniform(0.7, 1.1)]
        self.samples = next_fast_len(int(min(0.8 * seconds + 0.06, 1.6) * RATE), real=True)
        reach = (_EARLY_METRES // size).astype(int)
        cells = np.indices(2 * reach + 1).reshape(3, -1).T - reach
        cells = cells[np.linalg.norm(cells * size, axis=1) < _EARLY_METRES]
        bounces, free_path = np.abs(cells).sum(1), 2 / (1 / size).sum()
        early = 1e-3 ** (bounces * free_path / SOUND / seconds) * rng.lognormal(0, 0.25, len(cells))

        count = int(_LATE_A_SECOND * self.samples / RATE)
        metres = rng.uniform(_EARLY_METRES, SOUND * self.samples / RATE, count)
        ways = rng.standard_normal((count, 3))
        ways *= (metres / np.linalg.norm(ways, axis=1))[:, None]
        stands_for = 4 * np.pi * metres**2 * np.ptp(metres) / count / size.prod()
        late = rng.choice([-1, 1], count) * stands_for**0.5 * 1e-3 ** (metres / SOUND / seconds)

        self.cells = np.vstack([cells, np.round(ways / size)])
        # A mouth sends more to the front than to the walls.
        self.gains = np.r_[early, late] * level(rng.uniform(-5, 3))
        self.gains[np.flatnonzero(bounces == 0)] = 1
        time = np.arange(self.samples, dtype=np.float32) / RATE
        self.treble = np.exp(-rng.uniform(0, 6) * time / np.float32(seconds))

    def responses(self, places, microphones):
        return np.stack([self._response(place, microphones) for place in places])

    def _response(self, place, microphones):
        inside = np.clip(self.table + place, 0.1, self.size - 0.1)
        images = self.cells * self.size + np.where(self.cells % 2, self.size - inside, inside)
        apart = images - (self.table + microphones)[:, None]
        metres = np.sqrt(np.einsum("mia,mia->mi", apart, apart))
        size = _FINE * self.samples
        fine = np.empty((len(microphones), size), np.float32)
        for row, way in zip(fine, metres, strict=True):
            at, gains = way * (_FINE * RATE / SOUND), self.gains / way
            whole, later = at.astype(int), gains * (at % 1)
            row[:] = np.bincount(np.r_[whole, whole + 1], np.r_[gains - later, later], size)[:size]
        response = irfft(rfft(fine)[:, : self.samples // 2 + 1], self.samples)
        dull = uniform_filter1d(response, 5)
        return dull + (response - dull) * self.treble


def at_angles(angles):
    """Unit vectors (angle, 3) in the plane of the table."""
    return np.c_[np.cos(angles), np.sin(angles), np.zeros(len(angles))]


def layout(rng, microphones, seats):
    """The places of so many microphones, and of seats that those can tell apart."""
    if in_line := microphones < 3 or rng.random() < 0.3:
        places = np.outer(np.linspace(-0.5, 0.5, microphones), [between(rng, 0.05, 0.45), 0, 0])
    else:
        places = between(rng, 0.03, 0.13) * at_angles(np.arange(microphones) * 6.283 / microphones)
    arc, least = (2.7 if in_line else 5.9), 0.35
    angles = 0.2 + np.sort(rng.uniform(0, arc - least * (seats - 1), seats))
    chairs = at_angles(rng.permutation(angles + least * np.arange(seats)))
    chairs = chairs * rng.uniform(0.6, 1.9, (seats, 1)) + [0, 0, rng.uniform(0.2, 0.5)]
    turn = at_angles(rng.uniform(0, 6.283) + np.array([0, np.pi / 2]))
    turn = np.vstack([turn, [0, 0, 1]])
    return places @ turn, chairs @ turn


def way(rng, seat, samples, *, walks):
    """Places around a `seat`, and how far along them somebody is at each sample."""
    across = np.cross(seat / np.linalg.norm(seat), [0, 0, 1]) + rng.normal(0, 0.25, 3) * [1, 1, 0]
    half = across * rng.uniform(0.3, 0.9) if walks else rng.normal(0, between(rng, 0.005, 0.03), 3)
    if walks and rng.random() < 0.4:  # Further, and also towards the microphones and away.
        half = half * rng.uniform(1, 1.8) + rng.uniform(-0.6, 0.6) * seat * [1, 1, 0]
    metres = 2 * np.linalg.norm(half)
    places = np.linspace(seat - half, seat + half, int(metres / 0.04) + 2)
    speed = rng.uniform(0.1, 0.6) if walks else between(rng, 0.004, 0.04)
    swing = np.cos(rng.uniform(0, 6.283) + np.arange(0, samples, 64) * (2 * speed / metres / RATE))
    return places, ((len(places) - 1) * (0.5 + swing / 2)).repeat(64)[:samples]


def heard(sound, responses, along=None):
    """`sound` (sample) at the microphones, from the first place or moving `along` them."""
    if along is None:
        return oaconvolve(sound[None], responses[0], axes=1)[:, : len(sound)]
    # Overlapping windows, each from one place, and shorter the quicker that changes.
    hop = 1024 * int(np.clip(0.7 / (np.abs(np.diff(along[::1024])).max() + 1e-9), 1, 8))
    size = next_fast_len(2 * hop + responses.shape[2], real=True)
    spectra, window = rfft(responses, size), np.hanning(2 * hop + 1)[:-1].astype(np.float32)
    padded = np.pad(sound, (hop, 2 * hop))
    image = np.zeros((responses.shape[1], len(padded) + size), np.float32)
    for start in range(0, len(sound) + hop, hop):
        if (piece := padded[start : start + 2 * hop]).any():
            k, past = divmod(min(along[min(start, len(sound) - 1)], len(spectra) - 1.001), 1)
            response = spectra[int(k)] * float(1 - past) + spectra[int(k) + 1] * float(past)
            image[:, start : start + size] += irfft(rfft(piece * window, size) * response, size)
    return image[:, hop : hop + len(sound)]


def background(stock, rng, responses, samples):
    """Noise from all around, at unit power. Some may come straight from the last place."""
    late = responses[:, :, np.abs(responses[0, 0]).argmax() + RATE // 100 :]
    floor = unit(steady(stock, rng, samples))
    sound = noise(stock, rng, samples) + level(rng.uniform(-20, 10)) * floor
    total = sum(unit(heard(np.roll(sound, rng.integers(samples)), one[None])) for one in late[:2])
    if rng.random() < 0.3:
        total += level(rng.uniform(-6, 6)) * unit(heard(noise(stock, rng, samples), responses[-1:]))
    hiss = np.stack([np.roll(floor, rng.integers(samples)) for _ in total])
    return unit(unit(total) + level(rng.uniform(-35, -12)) * hiss)
