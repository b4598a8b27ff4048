"""A small network that hears, in each 40 ms of one channel, how many speak and in what voice.

Convolutions over patches of a spectrogram feed a time-delay network, as in Snyder and others,
"X-vectors: robust DNN embeddings for speaker recognition". It is taught frame by frame, on voices
that overlap, so it needs no window: the mean of any frames' embeddings describes their talker.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from audiosep.dsp.bands import erb_rate
from audiosep.dsp.resample import resampled
from audiosep.dsp.sinc import GOOD
from audiosep.dsp.stft import Stft
from audiosep.runtime import threads
from audiosep.runtime.arrays import TINY, Real, energy
from audiosep.runtime.signal import Lazy, Signal
from audiosep.weights import load

RATE, STEP = 16_000, 640
"""Hertz, and the samples of a frame."""
FRAME_SECONDS = STEP / RATE
BANDS, PATCH_BANDS, PATCH_SPECTRA = 128, 4, 2
DILATIONS = 1, 2, 4, 8, 1
REACH = sum(DILATIONS) + 3
"""Frames to either side on which a frame's outputs depend."""

_STFT = Stft(STEP, RATE)
_PER_ERB, _FLOOR = 5, 1e-6

_CHUNK = 500
"""Frames that are heard at once, at one level."""


class VoiceFrames(NamedTuple):
    crowd: Real
    """(frame, 3): the log probabilities that nobody speaks, one person, and more."""
    voices: Real
    """(frame, dimension). The product with a talker's unit vector is that talker's logit."""


def listen(audio: Signal, rate: float, channel: int = 0) -> VoiceFrames:
    """The network's frames for one `channel` of `audio` (channel, sample), of any length."""
    one = Lazy((1, audio.shape[1]), lambda start, stop: audio[:, start:stop][channel : channel + 1])
    slow, weights = resampled(one, rate, RATE, GOOD), load("speakers")
    count = -(-slow.shape[1] // STEP)
    edges = np.linspace(0, count, -(-count // _CHUNK) + 1).astype(int).tolist()

    def heard(k: int) -> VoiceFrames:
        first = max(edges[k] - REACH, 0)
        sound = slow[:, first * STEP : (edges[k + 1] + REACH) * STEP][0].astype(float)
        sound = np.pad((sound - sound.mean()) / (sound.std() or 1), (0, -len(sound) % STEP))
        found = forward(features(sound.astype(np.float32)), weights)
        return VoiceFrames(*(part[edges[k] - first : edges[k + 1] - first] for part in found))

    return VoiceFrames(
        *map(np.concatenate, zip(*threads.each(heard, range(len(edges) - 1)), strict=True))
    )


def unit(voices: Real) -> Real:
    """The directions of these `voices` (..., dimension)."""
    return voices / (np.linalg.norm(voices, axis=-1, keepdims=True) + TINY)


@cache
def _filters() -> Real:
    """(band, bin): single bins up to about 900 Hz, which show the pitch, and then the ERB scale."""
    places = np.cumsum(np.minimum(np.diff(erb_rate(_STFT.frequencies)) * _PER_ERB, 1))
    centres = np.linspace(places[1], places[-12], BANDS)
    weights = np.maximum(1 - np.abs(np.r_[0, places] - centres[:, None]), 0)
    return (weights / weights.sum(1, keepdims=True)).astype(np.float32)


def features(audio: Real) -> Real:
    """Log powers (..., frame, patch, cell) of whole frames of `audio` (..., sample) at `RATE`."""
    frames, lead = audio.shape[-1] // STEP, audio.shape[:-1]
    power = energy(_STFT.forward(audio, every=2))[..., 1 : 1 + PATCH_SPECTRA * frames]
    levels = np.log(power.swapaxes(-1, -2) @ _filters().T + np.float32(_FLOOR)) / 4 + 1
    patches = levels.reshape(*lead, frames, PATCH_SPECTRA, -1, PATCH_BANDS).swapaxes(-2, -3)
    return patches.reshape(*lead, frames, -1, PATCH_SPECTRA * PATCH_BANDS)


def forward(patches: Real, weights: dict[str, Real]) -> VoiceFrames:
    """From the `features` (frame, patch, cell) of audio at about unit power."""

    def dense(name: str, x: Real) -> Real:
        return x @ weights[f"{name}.weight"].T + weights[f"{name}.bias"]

    def local(name: str, x: Real) -> Real:
        (frames, rows, _), kernel = x.shape, weights[f"{name}.weight"]
        padded = np.pad(x, [(1, 1), (1, 1), (0, 0)])
        around = [padded[t : t + frames, f : f + rows] for t in range(3) for f in range(3)]
        flat = kernel.transpose(2, 3, 1, 0).reshape(-1, len(kernel))
        y = np.concatenate(around, 2).reshape(frames * rows, -1) @ flat + weights[f"{name}.bias"]
        return np.maximum(y, 0).reshape(frames, rows, -1)

    def normal(x: Real) -> Real:
        return (x - x.mean(1, keepdims=True)) / np.sqrt(x.var(1, keepdims=True) + 1e-5)

    x = local("first", patches)
    x = dense("gather", (x + local("second", x)).reshape(len(x), -1))
    for k, lag in enumerate(DILATIONS):
        padded = np.pad(normal(x), [(lag, lag), (0, 0)])
        around = np.hstack([padded[: -2 * lag], padded[lag:-lag], padded[2 * lag :]])
        x += dense(f"mixes.{k}", np.maximum(dense(f"delays.{k}", around), 0))
    crowd, voices = np.split(dense("head", normal(x)), [3], axis=1)
    return VoiceFrames(crowd - np.logaddexp.reduce(crowd, 1, keepdims=True), voices)
