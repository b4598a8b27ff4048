"""Loudness and true peak, and a gain with a look-ahead limiter that brings audio to both.

ITU-R BS.1770, "Algorithms to measure audio programme loudness and true-peak audio level". One pass
over the audio gives each short block's energy and peak, and all else is worked out from those.
"""

import math
from typing import NamedTuple

import numpy as np

from audiosep.dsp.smoothing import extreme, smoothed, triangle
from audiosep.runtime.arrays import Real
from audiosep.runtime.jit import kernel
from audiosep.runtime.signal import Lazy, Signal

_BLOCKS_A_SECOND, _HOP, _HOPS = 200, 20, 4
"""The standard's windows last four hops of 100 ms."""

_OFFSET, _SILENCE, _RELATIVE_GATE = -0.691, -70, 0.1

_SHELF_HZ, _SHELF_Q, _SHELF_DB, _SHELF_MIDDLE = 1681.974451, 0.707175237, 3.999843854, 0.499666774
_HIGH_PASS_HZ, _HIGH_PASS_Q = 38.13547088, 0.500327037
"""The analogue filters whose bilinear transforms at 48 kHz are the standard's K-weighting."""

_SUBWOOFER, _SURROUNDS = 0x8, 0x730
"""Bits of WAV's channel mask."""

_TAPS, _FINE_RATE, _MOST_PHASES = 32, 192_000, 8
_CHUNK = 1 << 16

_HOLD = 2
"""Blocks to either side of a peak that are turned down for it: half a cycle of any bass in all."""

_MOST_DRIVE_DB = 12
"""Gain to make up for the limiter. More would flatten the sound, and add little loudness."""


class Levels(NamedTuple):
    """Of audio in blocks of `size` samples."""

    powers: Real
    """(block,): K-weighted, and summed over the channels."""
    peaks: Real
    """(block,): the largest magnitude in any channel, also between samples."""
    size: int

    @property
    def windows(self) -> Real:
        """The powers of the standard's overlapping windows. Audio under 400 ms is one."""
        if (hops := len(self.powers) // _HOP) < _HOPS:
            return self.powers.mean(keepdims=True)
        means = self.powers[: hops * _HOP].reshape(hops, _HOP).mean(1)
        return np.convolve(means, np.full(_HOPS, 1 / _HOPS), "valid")

    @property
    def loudness(self) -> float:
        """Gated, in LUFS; minus infinity for silence."""
        windows = self.windows
        if not len(windows := windows[windows > 10 ** ((_SILENCE - _OFFSET) / 10)]):
            return -math.inf
        return _OFFSET + 10 * math.log10(windows[windows > _RELATIVE_GATE * windows.mean()].mean())

    @property
    def true_peak(self) -> float:
        """In dBTP."""
        return 20 * math.log10(top) if (top := self.peaks.max()) else -math.inf

    def under(self, gains: Real) -> "Levels":
        """What `gains` (block + 1,), which hold at the blocks' edges, would make of the audio."""
        first, last = gains[:-1], gains[1:]
        powers = self.powers * (first**2 + first * last + last**2) / 3
        return Levels(powers, self.peaks * np.maximum(first, last), self.size)


def measure(audio: Signal, rate: float, speakers: int = 0, *, peaks: bool = True) -> Levels:
    """The levels of `audio` (channel, sample), whose channels have WAV's mask `speakers`.

    Without `peaks` it is quicker, and they are left at zero.
    """
    size, (channels, samples) = max(round(rate / _BLOCKS_A_SECOND), 1), audio.shape
    powers, tops = np.zeros((2, -(-samples // size)))
    filters, state, taps = _k_weighting(rate), np.zeros((channels, 4)), _between_samples(rate)
    weights, step, half = channel_weights(channels, speakers), -(-_CHUNK // size) * size, _TAPS // 2
    for start in range(0, samples, step):
        blocks, low = slice(start // size, (start + step) // size), max(start - half, 0)
        given = np.zeros((channels, len(powers[blocks]) * size + _TAPS), np.float32)
        part = audio[:, low : start + step + half]
        given[:, low - start + half :][:, : part.shape[1]] = part
        _add_powers(given, filters, weights, state, powers[blocks])
        if peaks:
            _raise_to_peaks(given, taps, envelope := np.zeros(len(given.T) - _TAPS, np.float32))
            tops[blocks] = envelope.reshape(-1, size).max(1)
    return Levels(powers, tops, size)


def channel_weights(channels: int, speakers: int) -> Real:
    """(channel,): a subwoofer does not count, and sound from the sides or behind counts more."""
    places = [1 << k for k in range(32) if speakers >> k & 1] + [0] * channels
    return np.array(
        [
            0.0 if one == _SUBWOOFER else 1.41 if one & _SURROUNDS else 1
            for one in places[:channels]
        ],
        float,
    )


def gains_for(levels: Levels, loudness: float | None, ceiling: float) -> tuple[Real, float]:
    """Gains (block + 1,) that give the `loudness`, or else change none, with no true peak over the
    `ceiling` in dBTP. Also the gain in dB that they have away from the limiter."""
    plain = decibels = 0.0 if loudness is None else loudness - levels.loudness
    peaks = extreme(np.append(levels.peaks, 0), _HOLD, np.maximum)
    room = 10 ** (ceiling / 20) / np.maximum(peaks, 1e-30)
    for _ in range(30):
        used, gains = decibels, np.minimum(room, 10 ** (decibels / 20))
        if gains.min() < gains.max():
            gains = smoothed(gains, triangle(_HOLD - 1), ends="edge")
        lack = 0 if loudness is None else loudness - levels.under(gains).loudness
        decibels = min(decibels + lack, plain + _MOST_DRIVE_DB)
        if abs(decibels - used) < 0.01:
            break
    return gains, used


def amplified(audio: Signal, gains: Real, size: int) -> Lazy:
    """`audio` under `gains` that hold every `size` samples, with straight lines between."""
    knots, ramp = gains.astype(np.float32), np.arange(size, dtype=np.float32) / size

    def fetch(start: int, stop: int) -> Real:
        near = knots[start // size : -(-stop // size) + 1]
        curve = (near[:-1, None] + np.diff(near)[:, None] * ramp).ravel()
        return audio[:, start:stop] * curve[start % size :][: stop - start]

    return Lazy((len(audio), audio.shape[1]), fetch)


def _k_weighting(rate: float) -> Real:
    """(2, 5): each biquad's numerator, and its denominator after the leading one."""

    def poles(hertz: float, q: float) -> tuple[float, float, list[float]]:
        k = math.tan(math.pi * min(hertz / rate, 0.49))
        lead = 1 + k / q + k * k
        return k, lead, [2 * (k * k - 1) / lead, (1 - k / q + k * k) / lead]

    k, lead, shelf = poles(_SHELF_HZ, _SHELF_Q)
    high = 10 ** (_SHELF_DB / 20)
    middle = high**_SHELF_MIDDLE * k / _SHELF_Q
    zeros = np.array([high + middle + k * k, 2 * (k * k - high), high - middle + k * k]) / lead
    return np.array([[*zeros, *shelf], [1, -2, 1, *poles(_HIGH_PASS_HZ, _HIGH_PASS_Q)[2]]])


def _between_samples(rate: float) -> Real:
    """(phase, tap): windowed sincs for the places between a sample and the next."""
    phases = min(max(math.ceil(_FINE_RATE / rate), 2), _MOST_PHASES)
    distances = np.arange(1 - _TAPS // 2, 1 + _TAPS // 2) - np.arange(1, phases)[:, None] / phases
    window = np.i0(9 * np.sqrt(1 - (2 * distances / _TAPS) ** 2)) / np.i0(9)
    return (np.sinc(distances) * window).astype(np.float32)


@kernel
def _add_powers(given: Real, filters: Real, weights: Real, state: Real, powers: Real) -> None:
    """`given` has half the taps before and after its blocks. The biquads go on from `state`."""
    size = (given.shape[1] - _TAPS) // len(powers)
    b0, b1, b2, a1, a2 = filters[0, 0], filters[0, 1], filters[0, 2], filters[0, 3], filters[0, 4]
    c1, c2, fed = filters[1, 3], filters[1, 4], np.empty(size)
    for c in range(len(given)):
        y1, y2, z1, z2 = state[c, 0], state[c, 1], state[c, 2], state[c, 3]
        for block in range(len(powers)):
            total, row = 0.0, given[c, _TAPS // 2 - 2 + block * size :]
            for n in range(size):
                # The offset keeps silence from decaying into denormals, which are slow.
                fed[n] = b0 * row[n + 2] + b1 * row[n + 1] + b2 * row[n] + 1e-20
            for n in range(size):
                y = fed[n] - a2 * y2 - a1 * y1
                z = (y - 2 * y1 + y2) - c2 * z2 - c1 * z1
                y1, y2, z1, z2 = y, y1, z, z1
                total += z * z
            powers[block] += weights[c] * total / size
        state[c, 0], state[c, 1], state[c, 2], state[c, 3] = y1, y2, z1, z2


@kernel
def _raise_to_peaks(given: Real, taps: Real, envelope: Real) -> None:
    """Raise `envelope` (sample,) to the largest magnitude from each sample up to the next."""
    for c in range(len(given)):
        row = given[c]
        for n in range(len(envelope)):
            envelope[n] = max(envelope[n], abs(row[n + _TAPS // 2]))
        for phase in range(len(taps)):
            shape = taps[phase]
            for n in range(len(envelope)):
                total = np.float32(0)
                for k in range(_TAPS):
                    total += shape[k] * row[n + 1 + k]
                envelope[n] = max(envelope[n], abs(total))
