"""Scores gate CI, so rounding must not move them. Noise 140 dB down stands for it."""

import numpy as np
import pytest
from signals import RATE, best_sdr, briefly, panned, room

import audiosep
from audiosep.preset import catalogue

STARTS = [
    *(("mnmf-fullrank", {"start.method": cue}) for cue in ("delays", "hierarchical", "timbre")),
    *(("mnmf-fullrank", {"start.factors": factors}) for factors in ("svd2d", "gamma")),
    ("nmf", {"start.method": "random"}),
    ("nmf2d", {"start.method": "none"}),
]


@pytest.mark.parametrize(
    ("preset", "start"), [(p, {}) for p in catalogue.names()] + STARTS, ids=str
)
def test_inaudible_noise_moves_no_score(preset, start):
    images = (panned if preset in ("panned", "ntf", "ntf2d") else room)(seconds=1.2)
    audio, options = images.sum(0), briefly(preset)
    options["overrides"] |= start
    noise = 1e-7 * audio.std() * np.random.default_rng(0).standard_normal(audio.shape)
    clean, noisy = (audiosep.separate(x, RATE, **options) for x in (audio, audio + noise))
    assert best_sdr(images, noisy) == pytest.approx(best_sdr(images, clean), abs=0.1)
