"""Talkers in noise, drawn at random for `fit_speech.py` from the ingredients in ../shared.

There are few voices and noises, so each is played at another speed and through another filter, and
a third of the noises are made from nothing. The recordings in `field/pairs` are never drawn.
"""

import sys
from fractions import Fraction
from functools import cache

import numpy as np
import soundfile
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, lfilter, oaconvolve, resample_poly

from audiosep.dsp.stft import Stft
from benchmarks.scores import CORPUS

SHARED, RATE = CORPUS.parent, 16_000

_VOICES = "corpus/voices/*.flac", "field/talkers/*", "corpus/panned-speech/*/ref/*"
_NOISES = ("field/noises/*",)
_MUSIC = "field/[sbpk]*/*/accompaniment.*", "corpus/duet/*/mixture.wav"


@cache
def _read(path):
    audio, rate = soundfile.read(path, 50 * 44_100, dtype="float32", always_2d=True)
    return audio.mean(1), rate


def _unit(sound):
    return sound / (sound.std() + 1e-12)


class Draws:
    """Draws that use no file with any of the words `left_out` in its path."""

    def __init__(self, left_out=()):
        self._left_out = left_out

    def __call__(self, seed):
        """The speech and the noise, both (channel, sample), and their rate."""
        self.rng = rng = np.random.default_rng(seed)
        self.rate = int(rng.choice([8000, RATE, 48_000], p=[0.05, 0.82, 0.13]))
        self.size = int(rng.uniform(*(1.5, 4) if rng.random() < 0.1 else (4, 12)) * self.rate)
        channels, in_room = 1 + (rng.random() < 0.08), rng.random() < 0.45
        speech, noise = self._voice()[None], _unit(self._noise())[None]
        if rng.random() < 0.3:
            noise = noise + _unit(self._noise()) * 10 ** rng.uniform(-1, 0)
        if rng.random() < 0.1:  # It starts or stops.
            sounding = np.arange(self.size) > rng.uniform(0.15, 0.6) * self.size
            noise = noise * np.maximum(sounding[:: rng.choice([1, -1])], 10 ** rng.uniform(-3, -1))
        if in_room or channels > 1:
            speech = self._heard(speech, channels)
        if rng.random() < 0.15 or channels > 1:
            noise = self._heard(noise, channels)
        ratio = rng.uniform(*rng.choice([(-5, 25), (25, 40), (50, 70)], p=[0.82, 0.1, 0.08]))
        speech, noise = _unit(speech) * (rng.random() > 0.02), _unit(noise) * 10 ** (-ratio / 20)
        level = (speech + noise).std()
        return np.float32(speech / level), np.float32(noise / level), self.rate

    def _pick(self, pattern, octaves):
        """A stretch of one of those files, faster or slower by up to `octaves`."""
        paths = sorted(SHARED.glob(pattern))
        paths = [one for one in paths if not any(word in str(one) for word in self._left_out)]
        audio, rate = _read(paths[self.rng.integers(len(paths))])
        rate *= 2 ** self.rng.uniform(-octaves, octaves)
        down, up = Fraction(rate / self.rate).limit_denominator(40).as_integer_ratio()
        span = self.rng.integers(len(audio)) + np.arange(self.size * down // up + 1)
        sound = resample_poly(audio.take(span, mode="wrap"), up, down)[: self.size]
        return self._widened(sound, rate / 2) if self.rate > 2 * rate else sound

    def _widened(self, sound, top):
        """With ever fainter copies of its highest octave above `top`, where the files end."""
        spectrum = np.fft.rfft(sound, size := 1 << (len(sound) - 1).bit_length())
        width = int(0.45 * top / self.rate * size)
        fall = 10 ** (-self.rng.uniform(-0.1, 0.7))
        for start in range(2 * width, len(spectrum), width):
            above = spectrum[start : start + width]
            above[:] = fall * spectrum[start - width : start][: len(above)]
        return np.fft.irfft(spectrum)[: len(sound)]

    def _coloured(self, sound, decibels, slope=0.0, lowest=10):
        """Through a filter that wanders by `decibels`, and rises by `slope` of them an octave."""
        spectrum = np.fft.rfft(sound, size := 1 << (len(sound) - 1).bit_length())
        hertz = np.fft.rfftfreq(size, 1 / self.rate) + 1
        knots = np.linspace(5, 14.6, 10)
        curve = decibels * self.rng.standard_normal(10) + slope * knots
        gain = 10 ** (np.interp(np.log2(hertz), knots, curve) / 20) / (1 + (lowest / hertz) ** 4)
        return _unit(np.fft.irfft(spectrum * gain)[: len(sound)])

    def _wandering(self, per_second):
        """A curve of unit deviation, with so many turns."""
        count = int(per_second * self.size / self.rate) + 2
        places = np.linspace(0, count - 1, self.size)
        return np.interp(places, np.arange(count), self.rng.standard_normal(count))

    def _voice(self):
        rng = self.rng
        voice = self._pick(rng.choice(_VOICES, p=[0.55, 0.2, 0.25]), 0.25)
        if rng.random() < 0.15:
            voice = self._monotonous(voice)
        if rng.random() < 0.65:
            voice = self._coloured(voice, 3, rng.uniform(-4, 2), 2 ** rng.uniform(4, 7.5))
        if rng.random() < 0.2:  # Someone who stops to listen.
            paused = voice * np.clip(10 * self._wandering(0.7) + 3, 0, 1)
            voice = paused if paused.std() > 0.3 * voice.std() else voice
        return voice

    def _monotonous(self, voice):
        """The same words at any pitch, which moves little, so that they could pass for notes."""
        stft, rng = Stft.lasting(32, self.rate), self.rng
        octaves = rng.uniform(6.4, 8.2) + rng.uniform(0.02, 0.15) * self._wandering(4)
        pitch = 2 ** (octaves + 0.006 * self._wandering(60))
        pulses = self._periodic(pitch, np.ones(int(3800 / pitch.max())))
        given, buzz = stft.forward(voice), stft.forward(pulses)
        width = pitch.mean() / stft.frequencies[1] / 2
        wanted, had = (gaussian_filter1d(np.abs(one) ** 2, width, 0) for one in (given, buzz))
        low = stft.frequencies[:, None] < 3300
        spectra = np.where(low, buzz * np.sqrt(wanted / (had + 1e-9)), given)
        return stft.inverse(spectra, self.size)

    def _periodic(self, pitch, sizes):
        """Partials of those `sizes`, over a `pitch` in hertz for each sample."""
        phases = np.exp(2j * np.pi * self.rng.random(len(sizes)))
        period = _unit(np.fft.irfft(np.r_[0, sizes * phases], 1 << 14))
        return period.take((np.cumsum(pitch) / self.rate * len(period)).astype(int), mode="wrap")

    def _noise(self):
        rng = self.rng
        kinds = self._recorded, self._music, self._hiss, self._hum, self._knocks, self._babble
        noise = rng.choice([*kinds, self._notes], p=[0.45, 0.2, 0.11, 0.04, 0.06, 0.09, 0.05])()
        if rng.random() < 0.15:
            noise = _unit(noise) + self._rumble() * 10 ** rng.uniform(-0.3, 1.2)
        if rng.random() < 0.25:
            noise = noise * 10 ** (self._wandering(2 ** rng.uniform(-2, 2)) * rng.uniform(0, 0.3))
        return noise

    def _recorded(self):
        if self.rng.random() < 0.35:
            return self._pick(*_NOISES, 0.15)
        return self._coloured(self._pick(*_NOISES, 0.7), 5, self.rng.uniform(-2, 2))

    def _music(self):
        pattern = self.rng.choice(["field/songs/*/accompaniment.*", *_MUSIC], p=[0.35, 0.5, 0.15])
        return self._coloured(self._pick(pattern, 0.3), 3, self.rng.uniform(-1, 2))

    def _hiss(self):
        return self._coloured(self.rng.standard_normal(self.size), 4, self.rng.uniform(-7, 1))

    def _rumble(self):
        """Of traffic, wind or ventilation, mostly under a voice's pitch."""
        lowpass = butter(self.rng.integers(1, 4), 2 ** self.rng.uniform(2, 6.5), fs=self.rate)
        return _unit(lfilter(*lowpass, self.rng.standard_normal(self.size)))

    def _hum(self):
        """Of the mains, or of a motor whose speed drifts."""
        rng = self.rng
        pitch = rng.choice([50, 60, 100, 120, 2 ** rng.uniform(5, 10)])
        drift = 1 + rng.choice([0, 0, 0.01]) * self._wandering(0.5)
        count = min(rng.integers(2, 30), int(self.rate / 2.1 / pitch))
        orders = np.arange(1, count + 1)
        sizes = rng.lognormal(0, 0.8, count) * orders ** -rng.uniform(0.3, 1.5)
        return self._periodic(pitch * drift, sizes) + self._hiss() * 10 ** rng.uniform(-2.5, -0.5)

    def _notes(self):
        """A few plain instruments, each of which goes round a few notes."""
        rng, time, noise = self.rng, np.arange(self.size) / self.rate, 0
        for _ in range(rng.integers(1, 5)):
            scale = 2 ** (rng.uniform(5.3, 10.3) + rng.integers(8, size=rng.integers(1, 7)) / 12)
            beat, since = np.divmod(time / 2 ** rng.uniform(-2, 1), 1)
            count = min(rng.choice([1, 1, 4, 12]), int(self.rate / 2.1 / scale.max()))
            sizes = rng.lognormal(0, 0.7, count) / np.arange(1, count + 1)
            wave = self._periodic(scale[beat.astype(int) % len(scale)], sizes)
            noise += wave * np.exp(-since * rng.choice([0, 0, 3])) * rng.lognormal(0, 0.6)
        return noise

    def _knocks(self):
        """Steps, keys and cutlery: a few short sounds that recur, some of which ring."""
        rng, noise = self.rng, self._hiss() * 10 ** self.rng.uniform(-2, -0.5)
        time = np.arange(self.rate // 2) / self.rate
        for _ in range(rng.integers(1, 4)):
            sound = self._coloured(rng.standard_normal(len(time)), 7, rng.uniform(-5, 2))
            for hertz in 2 ** rng.uniform(8, 11.9, rng.choice([0, 0, 4])):
                sound += rng.lognormal() * np.sin(2 * np.pi * hertz * time)
            sound *= np.exp(-time / 10 ** rng.uniform(-2.7, -1))
            hits = np.zeros(self.size)
            count = int(self.size / self.rate * 2 ** rng.uniform(-1, 3)) + 1
            hits[rng.integers(self.size, size=count)] = rng.lognormal(0, 0.6, count)
            noise += _unit(oaconvolve(hits, sound)[: self.size])
        return noise

    def _babble(self):
        talkers = (
            self._pick(self.rng.choice(_VOICES), 0.25) for _ in range(self.rng.integers(5, 14))
        )
        return self._coloured(self._heard(sum(map(_unit, talkers))[None], 1)[0], 3)

    def _heard(self, sound, channels):
        """In a simulated room or a measured one."""
        rng = self.rng
        if rng.random() < 0.7:
            response = _simulated(rng.integers(40))
        else:
            room = np.load(rng.choice(sorted(SHARED.glob("field/rooms/*"))))
            response = room[rng.integers(len(room))]
        response = resample_poly(np.float32(response[:, :channels]), self.rate, RATE)
        return oaconvolve(np.float32(sound), response.T, axes=1)[:, : self.size]


@cache
def _simulated(number):
    """The response (sample, microphone) of a room that reverberates for 0.2 to 1 s."""
    sys.path.append(str(SHARED))
    from shoebox import Shoebox

    rng = np.random.default_rng(number)
    room = Shoebox(rng, rng.uniform(0.2, 1))
    microphones = room.size / 2 + rng.uniform(-0.1, 0.1, (2, 3))
    return room.response(room.size / 2 + rng.uniform(-1, 1, 3) * [1.6, 1.4, 0.4], microphones)
