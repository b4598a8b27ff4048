"""The multichannel Wiener filter."""

import numpy as np
from signals import RATE, room, sdr

from audiosep.algorithms.mwf import multichannel_wiener
from audiosep.dsp.stft import Stft


def test_a_noise_from_another_place_is_cancelled_better_than_by_the_true_mask():
    [speech] = room((5,), channels=3, seconds=6).swapaxes(1, 2)
    speech /= speech.std()
    hiss = np.random.default_rng(0).standard_normal((4, speech.shape[1]))
    noise = np.stack([np.roll(hiss[3], -7 * k) for k in range(3)]) + 0.03 * hiss[:3]
    audio, stft = np.float32(speech + noise), Stft.lasting(32, RATE)
    own, other = (np.sum(np.abs(stft.forward(one)) ** 2, 0) for one in (speech, noise))
    rough = stft.inverse(own / (own + other) * stft.forward(audio), audio.shape[1])
    found = multichannel_wiener(audio, rough, RATE, steps=3)
    assert sdr(speech, found) > sdr(speech, rough) + 2
    assert sdr(speech, found) > sdr(speech, multichannel_wiener(audio, rough, RATE, steps=0)) + 0.2
