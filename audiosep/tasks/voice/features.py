"""What the network's first guess says about this recording's voice and background.

The network hears a few seconds at a time, and knows voices only in general. Here the melody is
tracked in its guess, and both sources get an NMF of their own. The background's is not shown the
voice or its partials, as in Virtanen, Mesaros and Ryynanen, "Combining pitch-based inference and
non-negative spectrogram factorization in separating vocals from polyphonic music".
"""

import numpy as np

from audiosep.algorithms import nmf
from audiosep.algorithms.melody import track
from audiosep.algorithms.mlp import sigmoid
from audiosep.dsp.smoothing import local_mean
from audiosep.models.first_factors import random_nmf
from audiosep.models.patterns import combs
from audiosep.preset.schema.cascade import Voice
from audiosep.runtime.arrays import TINY, Real

Planes = dict[str, Real]
"""Features by name. Each broadcasts to (row, time)."""

_VOWELS, _VOWEL_STEPS = 12, 8
"""Components of the voice's NMF, and its updates."""

_SPANS = {"syllable": 0.1, "phrase": 0.7, "verse": 4}
"""Seconds to either side, over which the voice's share of the power is taken."""

_FAINT = np.float32(1e-3)
"""Of the mean magnitude. Anything under it counts as silence."""


def fitted_features(
    power: Real, logits: Real, hertz: Real, voice: Voice, rng: np.random.Generator
) -> tuple[Planes, list[float]]:
    """Of a section's `power` (row, time), whose rows lie at `hertz`; and the background's costs."""
    share, heard = sigmoid(logits), np.sqrt(power)
    heard = heard / (heard.mean() + TINY) + _FAINT
    melody = track(heard * share, hertz, voice.low_hz, voice.high_hz, voice.inertia)
    comb = combs(hertz.astype(np.float32), melody.pitch.astype(np.float32), 1, 0.008)
    shown = np.maximum((1 - share) ** 2 * (1 - comb * np.minimum(3 * share, 1)), 0.01)
    rest, own = random_nmf(heard, voice.components, rng), random_nmf(heard, _VOWELS, rng)
    costs = nmf.fit(heard, [rest], beta=1, iterations=voice.iterations, weights=shown)
    nmf.warm_up(share * heard + _FAINT, own, _VOWEL_STEPS * [1])
    return {
        "comb": comb,
        "salience": melody.salience.clip(0, 3),
        "background": np.log(rest.power() / heard + 0.03),
        "voice": np.log(own.power() / heard + 0.03),
        "register": logit((share * heard).sum(1, keepdims=True) / heard.sum(1, keepdims=True)),
    }, costs


def passage_features(power: Real, logits: Real, frame_rate: float) -> Planes:
    """For each frame: how much of the `power` around it the guess keeps, and how surely."""
    share = sigmoid(logits)
    total, kept, sure = power.sum(0) + TINY, (power * share).sum(0), (power * share**2).sum(0)

    def around(part: Real, whole: Real, seconds: float) -> Real:
        weights = whole / (whole.mean() + TINY) + 1e-6
        return local_mean((part / (whole + TINY))[None], weights[None], seconds * frame_rate)

    found = {name: logit(around(kept, total, seconds), 3e-4) for name, seconds in _SPANS.items()}
    return found | {"sure": logit(around(sure, kept, _SPANS["phrase"]))}


def logit(share: Real, least: float = 0.02) -> Real:
    """It levels off within `least` of 0 and 1, so that no one cell can shout."""
    share = share.clip(0, 1)
    return np.log((share + least) / (1 + least - share))
