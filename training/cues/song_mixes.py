"""Songs remixed at random, to fit on: a few dozen recordings must stand for all others.

Audio is (channel, sample).
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from scipy.ndimage import maximum_filter1d, median_filter
from scipy.signal import fftconvolve, resample_poly
from scipy.signal.windows import tukey

from audiosep.algorithms.melody import track
from audiosep.dsp.stft import Stft
from training.cues.synthesiser import RATE, band, panned

FIELD = Path(__file__).parents[3] / "shared" / "field"
KINDS = (("songs", "produced"), ("clips", "bands"), ("karaoke",))
"""Each is drawn as often as the others."""

SECONDS = 10
"""Of each mix, so much is separated. The rest is only searched for repeats."""


class Mix(NamedTuple):
    about: str
    voice: np.ndarray
    backing: np.ndarray
    span: slice
    artists: set[str]


@cache
def artist(folder):
    """Karaoke is named after its singer, also among the clips. Other songs stand alone."""
    karaoke = soundfile.info(next(folder.iterdir())).channels == 1
    return folder.name.split("_")[0] if karaoke else folder.name


def catalogue(wanted):
    """The folders of each kind whose artists are `wanted`, a function of the name."""
    kinds = [sorted(one for name in kind for one in FIELD.glob(f"{name}/*")) for kind in KINDS]
    kinds[1] = [one for one in kinds[1] if artist(one) == one.name]
    return [[one for one in kind if wanted(artist(one))] for kind in kinds]


@cache
def _read(path):
    audio, rate = soundfile.read(path, dtype="float32", always_2d=True)
    return resample_poly(audio.T, RATE, rate, axis=1)


def _stems(folder):
    backing, voice = map(_read, sorted(folder.iterdir()))
    return voice, backing


def _one(items, rng):
    return items[rng.integers(len(items))]


def _passage(stems, size, rng):
    """The same stretch of each of `stems`, in which the first is heard, at another speed."""
    first, speed = stems[0], rng.integers(19, 30)
    size = min(size * 24 // speed, first.shape[1])
    starts = rng.integers(first.shape[1] - size + 1, size=100)
    start = next(at for at in starts if first[:, at : at + size].std() > 0.6 * first.std())
    return [resample_poly(one[:, start : start + size], speed, 24, axis=1) for one in stems]


def _delayed(sound, delays):
    time = np.arange(sound.shape[1])
    return np.interp(time - delays, time, sound.mean(0))[None]


def _doubled(voice, rng):
    """As if sung again: a little late, by an amount that wanders."""
    knots = rng.uniform(0.01, 0.04, voice.shape[1] // 5000 + 2) * RATE
    return _delayed(voice, np.interp(np.arange(voice.shape[1]) / 5000, range(len(knots)), knots))


def _harmony(voice, rng):
    """At another pitch, from two delays that sweep and fade in turn."""
    ratio, grain = 2 ** (rng.choice([-12, -5, -4, -3, 3, 4, 5, 7]) / 12), 0.1 * RATE
    phases = (np.arange(voice.shape[1]) * (1 - ratio) / grain + np.array([[0], [0.5]])) % 1
    return sum(np.sin(np.pi * one) ** 2 * _delayed(voice, grain * one) for one in phases)


def _reverberation(sound, rng):
    time = np.arange(RATE * 2) / RATE
    tail = rng.standard_normal((2, len(time))) * 10 ** (-3 * time / rng.uniform(0.5, 2.5))
    tail *= time > rng.uniform(0.01, 0.06)
    tail /= np.linalg.norm(tail[0])
    return fftconvolve(sound.mean(0, keepdims=True), tail, axes=1)[:, : sound.shape[1]]


def _corrected(voice, rng):
    """With its pitch pulled to the nearest semitone, by playing it faster and slower."""
    stft, time = Stft.lasting(48, RATE), np.arange(voice.shape[1])
    pitch = track(np.abs(stft.forward(voice[0])), stft.frequencies, 90, 700, 0.1).pitch
    semitones = 12 * np.log2(pitch[1:])
    error = (semitones - median_filter(semitones.round(), 21)).clip(-1.5, 1.5)
    speed = 2 ** (rng.uniform(0.7, 1) * np.interp(time / stft.hop, range(len(error)), error) / 12)
    return np.interp(time, np.cumsum(speed), voice[0])[None]


def _answer(voice, rng):
    """Another line, sung at the same time."""
    return np.roll(voice, rng.integers(voice.shape[1]), axis=1)


def _choir(voice, rng):
    """Several lines in long, flat notes: short grains of the voice, each looped for a while."""
    choir, grain = np.zeros((2, voice.shape[1])), int(0.12 * RATE)
    flat = _corrected(voice, rng)[0]
    starts = [
        at for at in range(0, len(flat) - grain, grain) if flat[at:][:grain].std() > flat.std()
    ]
    at = 0
    while starts and (size := min(int(rng.uniform(0.6, 2.5) * RATE), len(flat) - at)) > grain:
        for _ in range(rng.integers(1, 4)):
            spectrum = np.abs(
                np.fft.rfft(flat[_one(starts, rng) :][:grain] * np.hanning(grain), size)
            )
            spectrum *= (spectrum / (maximum_filter1d(spectrum, size // 160) + 1e-9)) ** 16
            note = np.fft.irfft(spectrum * np.exp(2j * np.pi * rng.random(len(spectrum))), size)
            choir[:, at : at + size] += panned(note * tukey(size, 0.2) / note.std(), 0.7, rng)
        at += size + int(rng.choice([0, 0, 1]) * RATE)
    return choir * voice.std() / (choir.std() + 1e-9)


def _produced(voice, rng):
    """A plain voice in stereo, perhaps corrected, with doubles, harmonies and reverberation."""
    if rng.random() < 0.12:
        return _choir(voice, rng) + rng.uniform(0, 1) * voice
    voice = _corrected(voice, rng) if rng.random() < 0.3 else voice
    wet, thick = panned(voice, 0.5 * (rng.random() < 0.15), rng), rng.choice([0, 0, 0.2, 0.6])
    for effect in (_doubled, _doubled, _harmony, _harmony, _answer):
        if rng.random() < thick:
            wet = wet + rng.uniform(0.3, 0.9) * panned(effect(voice, rng), 1.2, rng)
    return wet + (rng.random() < 0.7) * 10 ** rng.uniform(-1.2, -0.1) * _reverberation(wet, rng)


def _widened(sound, rng):
    """In stereo, and more or less wide than it was."""
    if len(sound) == 1:
        sound = sound + rng.uniform(0.1, 0.7) * panned(_doubled(sound, rng), 1, rng)
        sound += rng.uniform(0.1, 0.5) * _reverberation(sound, rng)
    middle = sound.mean(0)
    return middle + 2 ** rng.uniform(-1.5, 1) * (sound - middle)


def _equalised(sound, rng):
    """Through a smooth random filter of a few decibels."""
    hertz = np.fft.rfftfreq(512, 1 / RATE)
    decibels = np.interp(np.log2(1 + hertz / 100), range(7), rng.normal(0, 3.5, 7))
    taps = np.fft.fftshift(np.fft.irfft(10 ** (decibels / 20)))
    return fftconvolve(sound, np.float32(taps[None]), "same", axes=1)


def as_recorded(kinds, rng):
    """A song's own voice and accompaniment, at another speed and balance."""
    folder = _one(_one(kinds, rng), rng)
    stems = _passage(_stems(folder), rng.integers(SECONDS, 35) * RATE, rng)
    return _mix(f"{folder.parent.name}/{folder.name}", [folder], *stems, rng.uniform(-8, 4), rng)


def remixed(kinds, rng):
    """A singer or a talker, who stands for a rapper, over another song or a synthesiser."""
    size, talk = rng.integers(SECONDS, 25) * RATE, rng.random() < 0.12
    sung = _one(kinds[rng.choice(3, p=[0.25, 0.15, 0.6])], rng)
    played = _one(kinds[rng.choice(3, p=[0.3, 0.3, 0.4])], rng)
    source = _read(_one(sorted(FIELD.glob("studio/*")), rng)) if talk else _stems(sung)[0]
    [backing] = _passage([_stems(played)[1]], size, rng)
    [voice] = _passage([source], backing.shape[1], rng)
    size = min(backing.shape[1], max(voice.shape[1], SECONDS * RATE))
    voice, backing = voice.take(np.arange(size), axis=1, mode="wrap"), backing[:, :size]
    voice = _produced(voice, rng) if len(voice) == 1 else _widened(voice, rng)
    backing = _widened(backing, rng) / backing.std()
    if (made := rng.choice([0, 0, 0, 0.5, 1])) > 0:
        loops = sum(10 ** rng.uniform(-0.6, 0) * one for one in band(size, rng).values())
        loops += rng.uniform(0, 0.3) * _reverberation(loops, rng)
        backing = (1 - made) * backing + made * loops
    voice, backing = _equalised(voice, rng), _equalised(backing, rng)
    folders = [sung] * (not talk) + [played] * int(made < 1)
    return _mix("remix", folders, voice, backing, rng.triangular(-13, -3, 16), rng)


def alone(kinds, rng):
    """Only the voice of a mix, or only its accompaniment."""
    mix = _one([as_recorded, as_recorded, remixed], rng)(kinds, rng)
    silent = _one(["voice", "backing"], rng)
    return mix._replace(about=f"no {silent}/{mix.about}", **{silent: 0 * mix.voice})


def anywhere(kinds, rng):
    """Any passage of a produced song at its own balance: also a solo, or faint backing vocals."""
    folder, speed = _one(kinds[0], rng), rng.integers(21, 28)
    size = 3 * SECONDS * RATE * 24 // speed
    start = rng.integers(_stems(folder)[0].shape[1] - size)
    stems = (
        resample_poly(one[:, start : start + size], speed, 24, axis=1) for one in _stems(folder)
    )
    voice, backing = (np.float32(one / _stems(folder)[1].std()) for one in stems)
    span = slice(SECONDS * RATE, 2 * SECONDS * RATE)
    rests = voice[:, span].std() < 0.1 * backing[:, span].std()
    about = "no voice/" * int(rests) + folder.name
    return Mix(about, voice * (not rests), backing, span, {artist(folder)})


def _mix(about, folders, voice, backing, decibels, rng):
    if rng.random() < 0.25:
        voice, backing = voice.mean(0, keepdims=True), backing.mean(0, keepdims=True)
    size = min(SECONDS * RATE, voice.shape[1])
    starts = rng.integers(voice.shape[1] - size + 1, size=100)
    start = next(at for at in starts if voice[:, at : at + size].std() > 0.5 * voice.std())
    voice = voice / voice.std() * 10 ** (decibels / 20)
    stems = np.float32(voice), np.float32(backing / backing.std())
    return Mix(
        f"{about}, {decibels:+.0f} dB", *stems, slice(start, start + size), {*map(artist, folders)}
    )


def mixes(kinds, count, seed):
    """Of every seven, three are remixed, and one has one source alone."""
    for k in range(count):
        make = [*[as_recorded, remixed] * 2, remixed, alone, anywhere][k % 7]
        yield make(kinds, np.random.default_rng([seed, k]))
