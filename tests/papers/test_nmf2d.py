"""NMF2D, its sparsity rules and starts, EMD, and the methods built on them."""

import numpy as np
import pytest
from signals import RATE, panned, sdr, stems_sdr

import audiosep
from audiosep.papers.deconvolution import suited_beta

AUDIO = panned(seconds=0.7).sum(0)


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


def test_ntf_cancels_where_masks_cannot():
    images = panned(seconds=1)
    wiener, soft = (
        audiosep.separate(images.sum(0), RATE, preset="ntf", overrides={"filter.mask": mask})
        for mask in ("wiener", "soft")
    )
    assert stems_sdr(images, wiener).mean() > stems_sdr(images, soft).mean() + 1


def test_beta_rises_with_overlap_and_falls_with_imbalance():
    def suited(parts):
        return suited_beta(parts, parts.sum(0))

    apart = np.kron(np.eye(2), np.random.default_rng(0).exponential(size=999))
    betas = [suited(apart + shared * apart[::-1]) for shared in (0, 0.5, 0.999)]
    assert betas == pytest.approx([1.5, 1.875, 3], abs=0.01)
    assert suited(apart * [[1], [0.1]]) == pytest.approx(1, abs=0.01)


def test_the_beta_reached_is_reported():
    overrides = {"start.method": "none", "spectral.phi_max": 2}
    result = audiosep.separate(AUDIO, RATE, preset="beta-nmf2d", overrides=overrides)
    assert result.fits[-1]["beta"] == result.model.beta != result.preset["fit"]["beta"]


def test_every_setting_changes_the_result():
    base = {"spectral.phi_max": 2, "fit.iterations": 6, "start.method": "none"}
    base["emd.least_share"] = 0.1
    changes = [
        {},
        {"transform.window_ms": 50},
        {"transform.overlap": 50},
        {"start.factors": "kl"},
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
        {"fit.beta": 2},
        {"fit.adapt_beta": True},
        {"fit.tolerance": 0.5},
        {"fit.starts": 2},
        {"fit.tries": 5},
        {"transform.level": "waveform"},
        {"start.method": "directions", "filter.rough_share": 0.5},
        {"filter.mask": "binary"},
        {"filter.power": 1},
        {"emd.modes": 1},
        {"emd.sifts": 3},
        {"emd.least_share": 0.3},
    ]
    results = [
        audiosep.separate(AUDIO, RATE, preset="emd-nmf2d", overrides=base | c) for c in changes
    ]
    assert len({result.stems["source_1"].tobytes() for result in results}) == len(changes)


def test_a_list_of_shifts_must_fit_the_sources():
    with pytest.raises(audiosep.PresetError, match=r"'spectral\.tau_max' has 3 values"):
        audiosep.separate(
            np.ones(99), RATE, preset="nmf2d", overrides={"spectral.tau_max": [1, 2, 3]}
        )
