"""Rate, level, offset and silence change nothing."""

import numpy as np
import pytest
from scipy.signal import resample_poly
from signals import RATE, panned, room, sdr, voices

import audiosep


def noisy_speech():
    [speech] = voices(1, seconds=2)
    return np.stack([speech, 0.05 * np.random.default_rng(0).standard_normal(len(speech))])[
        ..., None
    ]


@pytest.mark.parametrize("change", ["48 kHz", "-60 dB", "over full scale", "offset", "silence"])
@pytest.mark.parametrize(
    ("preset", "images"),
    [("auto", panned(seconds=2)), ("auto", room(seconds=2)), ("denoise", noisy_speech())],
    ids=["panned", "room", "denoise"],
)
def test_the_same_sound_gives_the_same_quality(preset, images, change):
    def quality(images, rate=RATE, offset=0):
        found = audiosep.separate(images.sum(0) + offset, rate, preset=preset).stems.values()
        return np.mean(
            [sdr(a - a.mean(0), b - b.mean(0)) for a, b in zip(images, found, strict=True)]
        )

    changed = {
        "48 kHz": lambda: quality(resample_poly(images, 3, 1, axis=1), 48000),
        "-60 dB": lambda: quality(images / 1000),
        "over full scale": lambda: quality(images * 100),
        "offset": lambda: quality(images, offset=0.3),
        "silence": lambda: quality(np.pad(images, [(0, 0), (3 * RATE, 2 * RATE), (0, 0)])),
    }
    assert changed[change]() > quality(images) - 1
