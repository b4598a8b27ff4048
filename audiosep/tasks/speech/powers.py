"""The power of a talker and of the noise, fitted to some seconds of one spectrogram.

The magnitudes are modelled as `floor + W H + comb * (bands U Z)`: the tracked floor, an NMF for
noise that comes and goes, and the partials of the tracked pitch under smooth envelopes. The last
is the source and filter of Durrieu, Richard, David and Fevotte, "Source/filter model for
unsupervised main melody extraction from polyphonic audio signals".
"""

from typing import NamedTuple

import numpy as np

from audiosep.algorithms.melody import Melody
from audiosep.models.patterns import smooth
from audiosep.preset.schema.cascade import Voice
from audiosep.runtime.arrays import Real
from audiosep.runtime.jit import kernel
from audiosep.tasks.speech.floor import high_pass, noise_floor, risen, spoken_pitch

_BANDS, _ENVELOPES = 30, 16
_BREATH = 0.03
"""The voice's magnitude between its partials."""

_STEADY = 0.7
"""The part of the floor's magnitude that is fixed in the model. The NMF may add the rest."""

_SMALL = np.float32(1e-12)


class Model(NamedTuple):
    """Matrices are (frequency, time), unless they say otherwise."""

    floor: Real
    """A power."""
    melody: Melody
    comb: Real
    """One at the partials of the melody."""
    envelope: Real
    """The magnitude of those partials."""
    spectra: Real
    """The NMF's magnitudes (frequency, component). It also takes whatever the comb misses."""
    activations: Real
    """(component, time)."""
    costs: list[float]

    @property
    def voiced(self) -> Real:
        """The power of the partials."""
        return np.square(self.comb * self.envelope) + _SMALL

    @property
    def rest(self) -> Real:
        """The power of the floor and the NMF."""
        return np.square(_STEADY * np.sqrt(self.floor) + self.spectra @ self.activations)


def fit(
    power: Real, hertz: Real, frame_rate: float, voice: Voice, rng: np.random.Generator
) -> Model:
    """Model `power` (frequency, time), which is positive. Its rows lie at `hertz`."""
    floor = noise_floor(power, frame_rate)
    melody = spoken_pitch(power, floor, hertz, voice.low_hz, voice.high_hz, voice.inertia)
    column, pitch = hertz[:, None].astype(np.float32), melody.pitch.astype(np.float32)
    clear = melody.salience >= np.median(melody.salience)
    in_range = high_pass(column, 0.8 * float(np.quantile(pitch[clear], 0.1)), 8)
    comb = (_comb(column, pitch) + _BREATH) * in_range
    return _factorise(power, floor, comb, hertz, melody, voice, rng)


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
) -> Model:
    """Fit the envelopes and the NMF, by multiplicative steps on the KL divergence."""

    def around(level: Real, *shape: int) -> Real:
        return ((rng.random(shape) + 0.5) * level).astype(np.float32)

    (rows, frames), count = power.shape, voice.components
    data, steady = np.sqrt(power, order="C"), _STEADY * np.sqrt(floor)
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
    return Model(floor, melody, comb, bands @ u @ z, w, h, costs)


@kernel
def _ratios(data: Real, steady: Real, comb: Real, envelope: Real, passing: Real) -> None:
    """Overwrite `passing` with data / model, and `envelope` with that times the comb."""
    for f in range(data.shape[0]):
        for n in range(data.shape[1]):
            ratio = data[f, n] / (steady[f, n] + passing[f, n] + comb[f, n] * envelope[f, n])
            passing[f, n], envelope[f, n] = ratio, ratio * comb[f, n]
