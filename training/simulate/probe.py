"""A fixed sound. A model's answer to it is stored with the weights, so that a test notices when
the features have changed since the training."""

import numpy as np


def probe_sound(rate=16_000, seconds=1.616):
    """(2, sample), at about unit power: a gliding voice at one side, a chord, clicks and hiss."""
    time = np.arange(round(rate * seconds)) / rate
    phase = 2 * np.pi * (180 * time + 30 * time**2) + 2 * np.sin(33 * time)
    voice = sum(np.sin(k * phase) / k for k in range(1, 25)) * np.sin(4 * time) ** 2
    chord = sum(np.sin(2 * np.pi * hertz * time) for hertz in (110, 330, 554))
    hiss = np.sin(np.arange(2 * len(time), dtype=float) ** 2).reshape(2, -1)
    clicks = hiss * (0.1 + 2 * np.exp(-80 * (time % 0.3)))
    return np.float32(np.outer([1, 0.7], voice) + np.outer([0.2, 0.4], chord) + clicks)
