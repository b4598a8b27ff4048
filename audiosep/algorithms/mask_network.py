"""The forward pass of the mask network, a small band-split recurrent network.

Luo and Yu, "Music source separation with band-split RNN". Convolutions over patches of the
spectrogram see partials and onsets. Between two sets of them, bidirectional LSTMs run along time
and along bands of patches in turn. `training/network.py` is the same network in PyTorch.

Arrays run (row, time, channel) throughout.
"""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from audiosep.algorithms.mask_features import Rows, features
from audiosep.algorithms.mlp import sigmoid
from audiosep.runtime import threads
from audiosep.runtime.arrays import Complex, Real
from audiosep.runtime.jit import helper, kernel
from audiosep.runtime.lanes import SINGLES, load, splat, store

Weights = Mapping[str, Real]

PATCH_ROWS, PATCH_FRAMES, BAND_PATCHES = 4, 2, 4


_HEARD_FRAMES, _FADE_FRAMES = 640, 32
"""The network hears about so many frames at once, and such sections overlap so much."""


class MaskNetwork:
    """A trained network, with the window and the rows through which it hears."""

    def __init__(self, weights: Weights) -> None:
        self._weights, self.window_ms = weights, float(weights["window_ms"])
        self.rows = Rows(tuple((int(count), int(width)) for count, width in weights["rows"]))

    def __call__(self, spectra: Complex) -> Real:
        """Logits (mask, row, time) for `spectra` (channel, bin, time), whose window lasts about
        `window_ms` at any rate."""
        frames, stereo = spectra.shape[-1], bool(self._weights["stereo"])
        count = max(round(frames / _HEARD_FRAMES), 1)
        edges = np.linspace(0, frames, count + 1).astype(int)

        def section(k: int) -> Real:
            heard = spectra[..., edges[k] : edges[k + 1] + _FADE_FRAMES]
            return mask_logits(features(heard, self.rows, stereo=stereo), self._weights)

        parts = threads.each(section, range(count))
        rising = np.linspace(0, 1, _FADE_FRAMES, dtype=np.float32)[:, None]
        for one, later in pairwise(parts):
            later[:, :_FADE_FRAMES] *= rising
            later[:, :_FADE_FRAMES] += (1 - rising) * one[:, -_FADE_FRAMES:]
        whole = np.hstack([one[:, :size] for one, size in zip(parts, np.diff(edges), strict=True)])
        return np.moveaxis(whole, -1, 0)


def mask_logits(features: Real, weights: Weights) -> Real:
    """The logits (row, time, mask) of each cell's shares, from `features` (row, time, feature)."""
    frames = features.shape[1]
    if frames % PATCH_FRAMES:
        features = np.pad(features, [(0, 0), (0, -frames % PATCH_FRAMES), (0, 0)], "edge")
    x = _dense(_folded(features, PATCH_ROWS, PATCH_FRAMES), weights, "embed")
    x = _patches(x + weights["patch_place"], weights, "encoder")
    bands = _dense(_folded(x, BAND_PATCHES, 1), weights, "down") + weights["band_place"]
    for layer in range(4):  # Along time, and then along the bands.
        bands = bands.swapaxes(0, 1)
        bands = bands + _recurrent(bands, weights, f"core.{layer}")
    gate, shift = np.split(_dense(bands, weights, "up"), 2, -1)
    x = _unfolded(shift, BAND_PATCHES, 1) + x * _unfolded(sigmoid(gate), BAND_PATCHES, 1)
    x = _dense(_patches(x, weights, "decoder"), weights, "head")
    return _unfolded(x, PATCH_ROWS, PATCH_FRAMES)[:, :frames]


def _folded(x: Real, rows: int, frames: int) -> Real:
    """So many neighbouring cells together, as channels."""
    f, t = x.shape[0] // rows, x.shape[1] // frames
    return x.reshape(f, rows, t, frames, -1).swapaxes(1, 2).reshape(f, t, -1)


def _unfolded(x: Real, rows: int, frames: int) -> Real:
    f, t, _ = x.shape
    return x.reshape(f, t, rows, frames, -1).swapaxes(1, 2).reshape(f * rows, t * frames, -1)


def _dense(x: Real, weights: Weights, name: str) -> Real:
    y = x.reshape(-1, x.shape[-1]) @ weights[f"{name}.weight"].T
    if f"{name}.bias" in weights:
        y += weights[f"{name}.bias"]
    return y.reshape(*x.shape[:-1], -1)


def _patches(x: Real, weights: Weights, name: str) -> Real:
    """Three residual layers, in place: a convolution, a dense layer along the rows, and another."""
    _convolve(x, weights, f"{name}.0.convolution")
    x += (weights[f"{name}.1.weight"] @ np.maximum(x, 0).reshape(len(x), -1)).reshape(x.shape)
    _convolve(x, weights, f"{name}.2.convolution")
    return x


def _convolve(x: Real, weights: Weights, name: str) -> None:
    """Add to `x` the 3 by 3 convolution of its positive part."""
    rows, frames, size = x.shape
    taps = weights[f"{name}.weight"].transpose(2, 3, 1, 0).reshape(3, 3 * size, size).copy()
    padded = np.zeros((rows + 2, frames + 5, size), np.float32)
    np.maximum(x, 0, out=padded[1:-1, 1 : frames + 1])
    _add_convolution(padded.reshape(rows + 2, -1), taps, weights[f"{name}.bias"], x)


@kernel
def _add_convolution(padded: Real, taps: Real, bias: Real, x: Real) -> None:
    """Four frames at a time, with the channels in lanes. A row of `padded` is frames end to end."""
    rows, frames, size = x.shape
    for f in range(rows):
        for n in range(0, frames, 4):
            for c in range(0, size, SINGLES):
                s0 = s1 = s2 = s3 = load(bias, (c,))
                for row in range(3):
                    given = padded[f + row, n * size :]
                    g1, g2, g3 = given[size:], given[2 * size :], given[3 * size :]
                    for k in range(3 * size):
                        w = load(taps, (row, k, c))
                        s0, s1 = s0 + splat(given[k]) * w, s1 + splat(g1[k]) * w
                        s2, s3 = s2 + splat(g2[k]) * w, s3 + splat(g3[k]) * w
                sums = s0, s1, s2, s3
                for k in range(min(4, frames - n)):
                    store(x, (f, n + k, c), load(x, (f, n + k, c)) + sums[k])


def _recurrent(x: Real, weights: Weights, name: str) -> Real:
    """A layer norm, a bidirectional LSTM along the first axis, and a dense layer."""

    def both(part: str) -> Real:
        return np.stack([weights[f"{name}.lstm.{part}_l0{way}"] for way in ("", "_reverse")])

    steps, lanes, size = x.shape
    x = x.reshape(-1, size)
    x = x - x @ np.full((size, 1), 1 / size, np.float32)
    x /= np.sqrt(np.einsum("ij,ij->i", x, x) / size + 1e-5)[:, None]
    gates = (x @ both("weight_ih").reshape(-1, size).T).reshape(steps, lanes, 2, -1)
    recurrent = np.ascontiguousarray(both("weight_hh").swapaxes(1, 2))
    hidden = np.empty((steps, lanes, 2, recurrent.shape[1]), np.float32)
    cells = np.zeros_like(hidden[0])
    _lstm(gates, both("bias_ih") + both("bias_hh"), recurrent, cells, hidden)
    return _dense(hidden.reshape(steps, lanes, -1), weights, f"{name}.out")


@kernel
def _lstm(gates: Real, bias: Real, recurrent: Real, cells: Real, hidden: Real) -> None:
    """Fill `hidden` (step, lane, direction, unit). `gates` has the input's part of all four."""
    steps, lanes, _, units = hidden.shape
    for way in range(2):
        w, b = recurrent[way], bias[way]
        for step in range(steps):
            now = steps - 1 - step if way else step
            for lane in range(lanes):
                z, cell, out = gates[now, lane, way], cells[lane, way], hidden[now, lane, way]
                last = hidden[now + 2 * way - 1 if step else now, lane, way]
                for j in range(0, units, SINGLES):
                    a, c, d = j + units, j + 2 * units, j + 3 * units
                    s0, s1, s2, s3 = load(z, (j,)), load(z, (a,)), load(z, (c,)), load(z, (d,))
                    for k in range(units if step else 0):
                        h = splat(last[k])
                        s0, s1 = s0 + h * load(w, (k, j)), s1 + h * load(w, (k, a))
                        s2, s3 = s2 + h * load(w, (k, c)), s3 + h * load(w, (k, d))
                    store(z, (j,), s0)
                    store(z, (a,), s1)
                    store(z, (c,), s2)
                    store(z, (d,), s3)
                for j in range(len(z)):  # The third gate is a tanh, and the others are sigmoids.
                    scale = np.float32(1) if 2 * units <= j < 3 * units else np.float32(0.5)
                    z[j] = np.float32(1) - scale + scale * _tanh(scale * (z[j] + b[j]))
                admit, keep, new, emit = z, z[units:], z[2 * units :], z[3 * units :]
                for j in range(units):
                    cell[j] = keep[j] * cell[j] + admit[j] * new[j]
                for j in range(units):
                    out[j] = emit[j] * _tanh(cell[j])


@helper
def _tanh(x: np.float32) -> np.float32:
    """Lambert's continued fraction, which vectorises. It is right to within 1e-4."""
    f = np.float32
    x = min(max(x, f(-4.97)), f(4.97))
    s = x * x
    above = f(135135) + s * (f(17325) + s * (f(378) + s))
    return x * above / (f(135135) + s * (f(62370) + s * (f(3150) + s * f(28))))
