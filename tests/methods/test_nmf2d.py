"""NMF2D, its sparsity rules and starts, EMD, and the methods built on them."""

import numpy as np
import pytest
from signals import RATE, panned, room, sdr, stems_sdr

import audiosep


def instruments():
    """A hollow and a bright instrument, each playing shifted copies of one note."""
    rng, time = np.random.default_rng(1), np.arange(RATE // 2) / RATE
    parts = []
    for root, partials, offset in ((165, [1, 0, 0.6, 0, 0.4], 0), (440, [0.5, 1, 0.7, 0.7], 3000)):
        notes = [
            sum(
                a * np.sin(2 * np.pi * root * 2 ** (step / 12) * (k + 1) * time)
                for k, a in enumerate(partials)
            )
            * np.hanning(len(time)) ** 0.5
            for step in rng.integers(0, 8, 12)
        ]
        parts.append(np.roll(np.concatenate(notes), offset))
    return np.array(parts)


@pytest.mark.parametrize("preset", ["nmf2d", "beta-nmf2d"])
def test_shifted_copies_of_two_notes_separate_to_15_db(preset):
    result = audiosep.separate(instruments().sum(0), RATE, preset=preset)
    found = list(result.stems.values())
    assert max(min(map(sdr, instruments(), order)) for order in (found, found[::-1])) > 15


@pytest.mark.parametrize("preset", ["ntf", "ntf2d", "gem-nmf2d", "kwntf2d"])
def test_multichannel_presets_separate(preset):
    images = (panned if preset.startswith("ntf") else room)(seconds=3)
    assert stems_sdr(images, audiosep.separate(images.sum(0), RATE, preset=preset)).mean() > 5


def test_every_setting_changes_the_result():
    audio = panned(seconds=0.7).sum(0)
    base = {"spectral.phi_max": 2, "fit.iterations": 6, "start.method": "none"}
    changes = [
        {},
        {"transform.window_ms": 50},
        {"transform.exponent": 2},
        {"transform.scale": "stft"},
        {"transform.per_octave": 12},
        {"start.method": "directions"},
        {"start.factors": "svd2d"},
        {"start.factors": "gamma"},
        {"spectral.components": [1, 3]},
        {"spectral.tau_max": [0, 3]},
        {"spectral.phi_max": [4, 0]},
        {"spectral.sparsity": "uniform"},
        {"spectral.weight": 1},
        {"fit.beta": 0.5},
        {"fit.adapt_beta": True},
        {"fit.tolerance": 0.5},
        {"fit.starts": 2},
        {"start.method": "directions", "filter.rough_share": 0.5},
        {"filter.mask": "binary"},
        {"filter.power": 1},
        {"emd.modes": 1},
        {"emd.sifts": 3},
        {"emd.least_share": 0.3},
    ]
    results = [
        audiosep.separate(audio, RATE, preset="emd-nmf2d", overrides=base | c) for c in changes
    ]
    assert len({result.stems["source_1"].tobytes() for result in results}) == len(changes)


def test_a_list_of_shifts_must_fit_the_sources():
    with pytest.raises(audiosep.PresetError, match=r"'spectral\.tau_max' has 3 values"):
        audiosep.separate(
            np.ones(99), RATE, preset="nmf2d", overrides={"spectral.tau_max": [1, 2, 3]}
        )
