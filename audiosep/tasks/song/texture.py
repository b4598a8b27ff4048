"""Cues that need no guess at the voice: what kind of sound each bin holds.

The spans here say what a cue measures. How much it counts is fitted, so after any change run
`training/cues/fit_song.py`.
"""

import numpy as np

from audiosep.algorithms.hpss import harmonic
from audiosep.dsp.smoothing import running_median
from audiosep.dsp.stft import OVERLAP
from audiosep.runtime.arrays import Real
from audiosep.tasks.song.spectrogram import Planes, Spectrogram, log_ratio
from audiosep.tasks.song.stereo import Image

SYLLABLE_MS, PHRASE_MS, LINE_MS, VERSE_MS = 160, 800, 1700, 4000
"""The times over which cues are averaged."""

_HELD = (750, 2500, 20)
"""For `harmonic`: at so long a window an instrument's note is a line, and a sung one is not."""

_PITCHED = (32, 100, 500)
"""At so short a window both are lines, and a stroke is not."""

_BASS_HZ, _PARTIALS_HZ = 130, 150


def outline(view: Spectrogram) -> Planes:
    """How each bin stands out from those around it. That much can be told at any frequency."""
    heard = view.magnitudes
    return {
        "height": np.log1p(view.hertz / 100),
        "peak": log_ratio(heard, view.broad(heard, _PARTIALS_HZ)),
        "brief": log_ratio(heard, running_median(heard, view.frames(SYLLABLE_MS), axis=1)),
        "loud": log_ratio(heard, view.lasting(heard, LINE_MS)),
    }


def texture(view: Spectrogram, image: Image | None) -> Planes:
    """Whether each bin is deep, wavers or is struck, and how wide the mix is around it."""
    audio, rate, heard = view.audio, view.stft.rate, view.magnitudes
    wavering = 1 - view.share_of(harmonic(audio, rate, *_HELD))
    sides = view.mean(heard * image.sides, heard, LINE_MS) if image else np.zeros(1, np.float32)
    return {
        "deep": 1 - view.above(_BASS_HZ, 4),
        "wavering": wavering,
        "wavering_near": view.blur(wavering, 2, 2),
        "struck": 1 - view.share_of(harmonic(audio, rate, *_PITCHED)),
        "width": np.sqrt(view.broad(sides, _PARTIALS_HZ / 3)),
    }


def exact_frequencies(view: Spectrogram) -> Real:
    """The hertz of the sound in each bin, from how fast its phase turns between frames."""
    turns = (view.spectra[..., 1:] * view.spectra[..., :-1].conj()).sum(0)
    turns = np.pad(turns, [(0, 0), (1, 1)], "edge")
    centres = np.exp(-2j * np.pi / OVERLAP * np.arange(len(turns)))[:, None].astype(np.complex64)
    beyond = np.angle((turns[:, 1:] + turns[:, :-1]) * centres)
    return view.hertz + beyond * np.float32(view.stft.rate / view.stft.hop / (2 * np.pi))
