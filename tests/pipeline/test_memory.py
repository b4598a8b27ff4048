"""The estimate of memory."""

import numpy as np
import pytest
from signals import RATE

import audiosep
from audiosep.runtime import quota

EACH = "source.each.excitation"


@pytest.mark.parametrize(
    ("preset", "huge"),
    [
        ("nmf2d", {"spectral": {"components": 1000, "tau_max": 255, "phi_max": 255}}),
        (
            "fasst-blind",
            {"sources": 32, EACH: {"W.size": 10_000, "U": {"start": "random", "size": 10_000}}},
        ),
        (
            "fasst-blind",
            {"sources": 32, f"{EACH}.W": {"start": "harmonic", "per_semitone": 20, "bands": 40}},
        ),
    ],
)
def test_a_run_that_cannot_fit_is_refused_at_once(preset, huge, monkeypatch):
    monkeypatch.setattr(quota, "memory", lambda: 3e9)
    with pytest.raises(audiosep.InputError, match=r"GB of memory.*fewer"):
        audiosep.separate(np.sin(np.arange(RATE)), RATE, preset=preset, overrides=huge)
