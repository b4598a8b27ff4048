"""The power of a talker and of the noise, fitted to some seconds of one spectrogram.

The magnitudes are modelled as `floor + W H + comb * (bands U Z)`: the tracked floor, an NMF for
noise that comes and goes, and the partials of the tracked pitch under smooth envelopes. The last
is the source and filter of Durrieu, Richard, David and Fevotte, "Source/filter model for
unsupervised main melody extraction from polyphonic audio signals".

An NMF also takes consonants and whatever else the comb misses. So it counts as noise only as far
as it goes on while the talker pauses, or outweighs the vowels in their own range.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from audiosep.cues.melody import Melody
from audiosep.models.patterns import smooth
from audiosep.preset.schema.cascade import Voice
from audiosep.runtime.arrays import TINY, Real
from audiosep.runtime.jit import kernel
from audiosep.speech.floor import blur, high_pass, least_power, noise_floor, risen, spoken_pitch

_BANDS, _ENVELOPES = 30, 16
_BREATH = 0.03
"""The voice's magnitude between its partials."""

_PAUSES, _PAUSE_SECONDS = 0.1, 0.15
"""This share of the time counts as pauses: the stretches of this length with the least voice."""

_CLEAR, _QUIET = 10, 200
"""A voice with so many times the power of its pauses fills half of the NMF; is nearly alone."""

_LOUDEST = 100
"""What is further above the floor than this in a pause is taken for a consonant."""

_VOWEL_HZ, _HISS_HZ = 1250, 4000
"""Most of a vowel lies below the first. Above the second, consonants outweigh vowels."""

_BOLDNESS = 3
"""The NMF takes some of each partial too, so the comb's power counts this many times."""

_SMALL = np.float32(1e-12)


class Powers(NamedTuple):
    """(frequency, time)."""

    speech: Real
    noise: Real
    costs: list[float]


def fit(
    power: Real, hertz: Real, frame_rate: float, voice: Voice, rng: np.random.Generator
) -> Powers:
    """Split `power` (frequency, time), which is positive. Its rows lie at `hertz`."""
    floor = noise_floor(power, frame_rate)
    melody = spoken_pitch(power, floor, hertz, voice.low_hz, voice.high_hz, voice.inertia)
    column, pitch = hertz[:, None].astype(np.float32), melody.pitch.astype(np.float32)
    clear = melody.salience >= np.median(melody.salience)
    in_range = high_pass(column, 0.8 * float(np.quantile(pitch[clear], 0.1)), 8)
    comb = (_comb(column, pitch) + _BREATH) * in_range
    voiced, rest, costs = _factorise(power, floor, comb, hertz, melody, voice, rng)

    pauses = _pauses(voiced[hertz < _VOWEL_HZ].sum(0), frame_rate)
    heard = _usual((np.minimum(power, _LOUDEST * floor) @ pauses)[:, None])
    heard = np.maximum(heard, least_power(power, frame_rate))  # A noise may miss the pauses.
    noisiness = _noisiness(voiced, heard * in_range, _CLEAR)
    spill = np.maximum(rest - _surely_noise(floor, voiced, rest, heard, column, noisiness), 0)

    # Under the pitch there is no voice; but in a quiet room, there is nothing else either.
    lowest = 0.6 * pitch * np.minimum(2 * melody.salience, 1) + 1
    spill *= 1 - _noisiness(voiced, heard, _QUIET) * (1 - in_range * high_pass(column, lowest, 8))
    speech, noise = (
        _BOLDNESS * voiced + spill * (1 - noisiness / 2),
        np.maximum(rest - spill, _SMALL * rest),
    )

    # One EM step without the model gives the voice the detail of this recording.
    gain = speech / (speech + noise)
    return Powers(gain * (gain * blur(power, 1) + noise), noise, costs)


def _comb(hertz: Real, pitch: Real) -> Real:
    """Peaks at the partials, as wide as their rows, and wider where the pitch glides."""
    steps = np.abs(np.diff(np.log(pitch), prepend=np.log(pitch[0]), append=np.log(pitch[-1])))
    glide = np.minimum(np.minimum(steps[1:], steps[:-1]), 0.04)  # A leap is no glide.
    partial = np.maximum(np.round(hertz / pitch), 1) * pitch
    variance = (0.65 * np.gradient(hertz, axis=0)) ** 2 + (
        0.004**2 + (0.8 * glide) ** 2
    ) * partial**2
    return np.exp(-np.minimum((hertz - partial) ** 2 / (2 * variance), 30))


def _factorise(
    power: Real,
    floor: Real,
    comb: Real,
    hertz: Real,
    melody: Melody,
    voice: Voice,
    rng: np.random.Generator,
) -> tuple[Real, Real, list[float]]:
    """The power of the partials and of the rest, by multiplicative steps on the KL divergence."""

    def around(level: Real, *shape: int) -> Real:
        return ((rng.random(shape) + 0.5) * level).astype(np.float32)

    (rows, frames), count = power.shape, voice.components
    data, steady = np.sqrt(power, order="C"), 0.7 * np.sqrt(floor)
    bands = smooth(hertz, _BANDS).astype(np.float32)
    envelope = bands.T @ (data * risen(power, floor) * comb) / (bands.T @ comb**2 + _SMALL)
    u = around(envelope.mean(1, keepdims=True) / _ENVELOPES, _BANDS, _ENVELOPES)
    z = around(melody.salience + 0.05, _ENVELOPES, frames)
    w = around(0.3 * steady.mean(1, keepdims=True) / count, rows, count)
    h = around(np.ones(1), count, frames)
    reach, costs = bands.T @ comb, []
    ratio, scratch = np.empty_like(data), np.empty_like(data)

    def compare(envelopes: Real) -> None:
        """Leave data / model in `ratio`, and that times the comb in `scratch`."""
        np.matmul(envelopes, z, out=scratch)
        _ratios(data, steady, comb, scratch, np.matmul(w, h, out=ratio))

    fixed = float(steady.sum(dtype=float) - data.sum(dtype=float))
    for _ in range(voice.iterations):
        compare(envelopes := bands @ u)
        z *= (envelopes.T @ scratch + _SMALL) / (u.T @ reach + _SMALL)
        h *= w.T @ ratio / w.sum(0)[:, None]
        for factor in (z, h):  # Denormal numbers are slow.
            np.maximum(factor, _SMALL, out=factor)
        compare(envelopes)
        seen, reached = bands.T @ (scratch @ z.T), reach @ z.T
        modelled = fixed + float(w.sum(0) @ h.sum(1) + np.vdot(u, reached))
        costs.append(float(np.vdot(data, np.log(ratio, out=scratch))) + modelled)
        u *= (seen + _SMALL) / (reached + _SMALL)
        w *= ratio @ h.T / h.sum(1)
        for factor in (u, w):
            np.maximum(factor, _SMALL, out=factor)
    rayleigh = np.float32(4 / np.pi)  # Mean power over the square of the mean magnitude.
    return rayleigh * (comb * (bands @ u @ z)) ** 2, rayleigh * (steady + w @ h) ** 2, costs


@kernel
def _ratios(data: Real, steady: Real, comb: Real, envelope: Real, passing: Real) -> None:
    """Overwrite `passing` with data / model, and `envelope` with that times the comb."""
    for f in range(data.shape[0]):
        for n in range(data.shape[1]):
            ratio = data[f, n] / (steady[f, n] + passing[f, n] + comb[f, n] * envelope[f, n])
            passing[f, n], envelope[f, n] = ratio, ratio * comb[f, n]


def _noisiness(voiced: Real, heard: Real, ratio: float) -> float:
    """From 0 to 1; a half if the voice has `ratio` times the power `heard` in its pauses."""
    return 1 / (
        1 + (float(voiced.sum(0).mean()) / (ratio * float(heard.sum(0).mean()) + TINY)) ** 2
    )


def _surely_noise(
    floor: Real, voiced: Real, rest: Real, heard: Real, hertz: Real, noisiness: float
) -> Real:
    """The part of the `rest` that is not the talker's, given the power `heard` in the pauses."""
    level = _usual(rest)
    goes_on = np.minimum(1.5 * noisiness * heard / level, 1)
    outweighs = 1 - 2 * blur(blur(_usual(voiced), 0), 0) / blur(blur(level, 0), 0)
    share = np.maximum(goes_on, noisiness * outweighs * (1 - high_pass(hertz, _HISS_HZ, 8)))
    unechoed = np.minimum(floor, 0.7 * heard)  # The floor under a clear voice is its own echo.
    return np.maximum(share * rest, 2.5 * noisiness * floor + (1 - noisiness) * unechoed)


def _usual(power: Real) -> Real:
    return blur(power.mean(1, keepdims=True), 0) + _SMALL


def _pauses(level: Real, frame_rate: float) -> Real:
    """Weights for the frames, which add up to one, and lie where the voice's `level` is least."""
    reach = round(_PAUSE_SECONDS * frame_rate / 2)
    nearby = sliding_window_view(np.pad(level, reach), 2 * reach + 1).max(1).astype(float) + 1e-30
    weights = 1 / (1 + (nearby / np.quantile(nearby, _PAUSES)) ** 4)
    return (weights / weights.sum()).astype(np.float32)
