"""Rough stems as a guide."""

import numpy as np
import pytest
from scipy.signal import resample_poly
from signals import RATE, panned, room, sdr

import audiosep
from audiosep.dsp.stft import Stft
from audiosep.preset.schema.base import Blocks
from audiosep.preset.schema.guided import Guided
from audiosep.runtime.arrays import energy
from audiosep.tasks.guided import spatial_fit

QUICK = {"transform.windows_ms": [128], "fit.iterations": 5}


@pytest.mark.parametrize("channels", [2, 1])
def test_a_leaky_guide_is_bettered_also_from_fewer_channels(channels):
    images = room((9, -11), seconds=3)
    rough = 0.6 * images[0] + 0.2 * images[1]
    guide = {"voice": rough[:, :channels]}
    result = audiosep.separate(images.sum(0), RATE, guide=guide, overrides=QUICK)
    assert (result.route, list(result.stems)) == ("guided", ["voice", "other"])
    assert sdr(images[0], result.stems["voice"]) > sdr(images[0], rough) + 1.5


def masked(images):
    """The first source through its ideal mask."""
    stft = Stft.lasting(64, RATE)
    own, rest = stft.forward(images[0].T), stft.forward(images[1:].sum(0).T)
    mask = energy(own).mean(0) / (energy(own).mean(0) + energy(rest).mean(0) + 1e-20)
    return stft.inverse(mask * (own + rest), images.shape[1]).T


def test_a_masked_guide_is_bettered_by_the_microphones():
    rough = masked(images := room((9, -11), channels=3, seconds=3))
    result = audiosep.separate(images.sum(0), RATE, guide={"voice": rough})
    assert sdr(images[0], result.stems["voice"]) > sdr(images[0], rough) + 1.5


def test_a_good_guide_of_one_source_comes_back_no_worse():
    images = room(seconds=3)
    good = 0.7 * images[0] + 0.3 * masked(images)
    for rough, least in (good, sdr(images[0], good) - 0.5), (images[0], 35):
        result = audiosep.separate(images.sum(0), RATE, guide={"voice": rough}, overrides=QUICK)
        assert sdr(images[0], result.stems["voice"]) > least


def test_true_sources_come_back_whatever_their_rate_lag_and_level(monkeypatch):
    monkeypatch.setattr(Guided, "blocks", Blocks(4, 4, 0))
    images = resample_poly(panned((20, 60), seconds=9, rate=RATE // 2), 2, 1, axis=1)
    late = np.pad(resample_poly(images[0], 441, 160), [(2205, 0), (0, 0)])
    guide = {"a": (-0.1 * late, 44100), "b": images[1, 30:]}
    result = audiosep.separate(images.sum(0), RATE, guide=guide)
    assert (list(result.stems), result.warnings) == (["a", "b"], [])
    assert min(map(sdr, images, result.stems.values())) > 35


def test_a_guide_of_something_else_or_too_short_is_noticed():
    audio, foreign = panned(seconds=2).sum(0), np.random.default_rng(0).normal(size=(RATE, 2))
    short, unlike = audiosep.separate(audio, RATE, guide={"a": foreign}, overrides=QUICK).warnings
    assert "'a' is 1.0 s shorter" in short
    assert "'a' does not seem to come from this recording" in unlike


@pytest.mark.parametrize("preset", ["mnmf-fullrank", "nmf2d"])
def test_they_are_the_start_of_other_presets_also_in_mono(preset):
    images = panned((45, 45), seconds=2)[..., 0]
    for order in (images, images[::-1]):
        guide, brief = dict(zip("ab", order, strict=True)), {"fit.iterations": 5}
        result = audiosep.separate(images.sum(0), RATE, preset=preset, guide=guide, overrides=brief)
        assert min(map(sdr, order, result.stems.values())) > 6


def test_the_count_shares_out_or_splits_the_rest():
    images = panned(seconds=1)
    guide = {"a": images[0], "b": images[1]}
    for count, names in (2, "a b"), (None, "a b other"), (4, "a b other_1 other_2"):
        stems = audiosep.separate(images.sum(0), RATE, sources=count, guide=guide).stems
        assert list(stems) == names.split()
    with pytest.raises(audiosep.PresetError, match="`guide` gives 2 stems"):
        audiosep.separate(images.sum(0), RATE, sources=1, guide=guide)


def test_the_anchored_fit_finds_places_that_powers_alone_cannot():
    rng, costs = np.random.default_rng(0), []
    powers = rng.gamma(1, size=(2, 8, 400)).astype(np.float32)
    sources = np.sqrt(powers / 2) * (rng.normal(size=(*powers.shape, 2)) @ [1, 1j])
    images = np.einsum("jc,jfn->jcfn", [[1, 1j], [1, -0.5]], sources).astype(np.complex64)
    found = spatial_fit.refine(
        images.sum(0), powers, components=0, iterations=40, rng=rng, on_step=costs.append
    )
    assert np.linalg.norm(found - images) < 0.2 * np.linalg.norm(images)  # A mask leaves 0.58.
    assert costs[-1] < costs[0]
