"""The loudness of a lossy file, against an encoder whose faults are known."""

import numpy as np
import pytest
from signals import RATE, voices

from audiosep.dsp.loudness import measure
from audiosep.pipeline.finish import CEILING, Leveller


def settled(encoder):
    """The audio that was sent first and last, and how the last came out."""
    audio = np.tile(voices(1, 4), 5).astype(np.float32)
    leveller = Leveller(audio, RATE, -14, margin=0.6)
    first = leveller.audio[:, :]
    for left in reversed(range(6)):
        if not leveller.mended(measure(encoder(leveller.audio[:, :]), RATE), again=left > 0):
            break
    assert leveller.level.true_peak <= CEILING
    assert leveller.level.loudness == pytest.approx(-14, abs=0.2)
    return first, leveller.audio[:, :]


def test_one_burst_of_an_encoder_turns_down_only_its_own_moment():
    places = []

    def bursting(audio):
        places.append(np.abs(audio[0, RATE:]).argmax() + RATE)
        return audio * (1 + 0.5 * np.exp(-(((np.arange(audio.shape[1]) - places[0]) / 40) ** 2)))

    first, last = settled(bursting)
    changed = np.flatnonzero(np.abs(first - last)[0] > 1e-6)
    assert np.abs(changed - places[0]).max() < 0.05 * RATE


def test_an_encoder_that_raises_every_peak_gets_a_lower_ceiling():
    first, last = settled(lambda audio: audio + 0.15 * audio**5)
    assert np.abs(last).max() < 0.97 * np.abs(first).max()
