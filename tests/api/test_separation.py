"""`audiosep.separate`: does it separate, and does it survive awkward input?"""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from signals import RATE, briefly, panned, room, stems_sdr, voices

import audiosep
from audiosep.preset import catalogue
from audiosep.preset.keys import keys_of
from audiosep.preset.resolve import resolve


def assert_splits(audio, result):
    stems = np.stack(list(result.stems.values()))
    assert stems.shape[1:] == audio.shape
    assert stems.dtype == np.float32
    assert np.isfinite(stems).all()
    assert_allclose(stems.sum(0, dtype=float), audio, rtol=0, atol=1e-5 * np.abs(audio).max())


@pytest.mark.parametrize("preset", ["mnmf", "mnmf-fullrank", "fasst-blind"])
@pytest.mark.parametrize("images", [panned(), room()], ids=["panned", "room"])
def test_multichannel_nmf_separates(preset, images):
    assert stems_sdr(images, audiosep.separate(images.sum(0), RATE, preset=preset)).mean() > 7


@pytest.mark.parametrize("preset", ["auto", "nmf", "mnmf", "drums"])
def test_mono_is_split_in_two_by_timbre(preset):
    rng = np.random.default_rng(0)
    time = np.arange(4 * RATE) / RATE
    pitch = 110 * 2 ** (rng.integers(0, 5, 8).repeat(RATE // 2) / 12)
    bass = sum(np.sin(2 * np.pi * k * pitch * time) / k**2 for k in range(1, 6))
    cymbal = np.diff(rng.standard_normal(len(time) + 2), 2) * np.exp(-20 * (time % 0.3))
    result = audiosep.separate(bass + cymbal, RATE, preset=preset, sources=2)
    assert stems_sdr([cymbal, bass] if preset == "drums" else [bass, cymbal], result).min() > 10


ONE = voices(seconds=0.6).sum(0)
AWKWARD = {
    "silence": np.zeros((5000, 2)),
    "one sample": np.array([[0.5, -0.1]]),
    "two samples": np.array([[0.5, -0.1], [0.2, 0.3]]),
    "under a window": np.random.default_rng(0).standard_normal((100, 2)),
    "identical channels": np.stack([ONE, ONE], axis=1),
    "inverted channel": np.stack([ONE, -ONE], axis=1),
    "dead channel": np.stack([0 * ONE, ONE], axis=1),
    "constant": np.full((3000, 2), [0.5, 0.25]),
    "two clicks": np.eye(4000, 2, k=-2000),
    "pure tones": np.sin(np.outer(np.arange(8000), [0.1, 0.2, 0.3])),
    "mostly silence": np.pad(panned(seconds=0.4).sum(0), [(9000, 9000), (0, 0)]),
    "very quiet": 1e-25 * panned(seconds=0.6).sum(0),
    "very loud": 1e25 * room(seconds=0.6).sum(0),
}


def awkward_cases():
    """Every input for each preset that stands alone; a third of them for one that extends it."""
    for k, preset in enumerate(catalogue.names()):
        derived = "extends" in catalogue.read(catalogue.locate(preset)) and preset != "band"
        yield from (
            (name, preset)
            for name in list(AWKWARD)[slice(k % 3, None, 3) if derived else slice(None)]
        )


@pytest.mark.parametrize(("name", "preset"), list(awkward_cases()))
def test_awkward_input_gives_finite_stems_that_add_up(name, preset):
    for sources in (None, 3) if preset in ("auto", "panned", "room") else [None]:
        result = audiosep.separate(AWKWARD[name], RATE, sources=sources, **briefly(preset))
        assert_splits(AWKWARD[name], result)
        assert np.isfinite([cost for fit in result.fits for cost in fit["cost"]]).all()


@pytest.mark.parametrize("seed", range(2 * len(catalogue.names())))
def test_any_rate_channels_length_and_count(seed):
    rng = np.random.default_rng(seed)
    rate, sources = rng.choice([100, 8000, 22050, 96000]), int(rng.integers(1, 8))
    audio = rng.standard_normal((rng.integers(10, 6000), seed % 8 + 1)) * 10 ** rng.uniform(-4, 2)
    preset = catalogue.names()[seed // 2]
    sources = len(resolve(preset).preset.stems) or sources
    result = audiosep.separate(audio, rate, sources=sources, **briefly(preset))
    assert len(result.stems) == sources
    assert_splits(audio, result)


def test_the_resolved_preset_repeats_the_run_and_the_seed_matters():
    audio = room(seconds=1.5).sum(0)
    first = audiosep.separate(audio, RATE, sources=2, overrides={"fit.iterations": 3}, seed=5)
    again = audiosep.separate(audio, RATE, preset=first.preset, seed=5)
    other = audiosep.separate(audio, RATE, preset=first.preset, seed=6)
    assert_array_equal(first.stems["source_1"], again.stems["source_1"])
    assert np.any(first.stems["source_1"] != other.stems["source_1"])


DEPENDENT = {
    "fit.divergence",
    "transform.per_octave",
    "spectral.threshold",
    "spectral.estimator",
    "spectral.weight",
}
"""Keys that qualify another, or name an extension. They have tests of their own."""

CHANGES = {
    "sources": 4,
    "transform.windows_ms": [50],
    "transform.smoothing": 0.5,
    "transform.overlap": 50,
    "transform.exponent": 2,
    "spectral.model": "free",
    "spectral.components": 3,
    "spatial.rank": 2,
    "spatial.mixing": "instantaneous",
    "spatial.adaptive": False,
    "fit.beta": -0.5,
    "fit.iterations": 2,
    "fit.tolerance": 0.2,
    "fit.rounds": 2,
    "fit.noise_db": [0, -50],
    "filter.polish_ms": 64,
    "filter.power": 1,
    "transform.scale": "log",
    "start.factors": "svd2d",
    "spectral.tau_max": 1,
    "spectral.phi_max": 1,
    "spectral.sparsity": "uniform",
}


@pytest.mark.parametrize(
    ("preset", "method", "start"), [("mnmf", "gaussian", "timbre"), ("nmf", "nmf", "random")]
)
def test_every_setting_changes_the_result(preset, method, start):
    audio = room(seconds=1).sum(0)
    usual = audiosep.separate(audio, RATE, preset=preset).stems["source_1"]
    for key in keys_of(method).keys() - {"format", "description", *DEPENDENT}:
        value = (CHANGES | {"start.method": start})[key]
        changed = audiosep.separate(audio, RATE, preset=preset, overrides={key: value})
        assert np.abs(changed.stems["source_1"] - usual).max() > 1e-4, key


@pytest.mark.parametrize("beta", [-10, -2, 0, 10])
def test_extreme_betas_survive_digital_silence(beta):
    audio = np.pad(ONE, 4000)
    overrides = {"fit.beta": beta, "transform.exponent": 2}
    result = audiosep.separate(audio, RATE, preset="nmf", overrides=overrides)
    assert_splits(audio, result)
    assert np.isfinite(result.fits[0]["cost"]).all()


def test_progress_rises_to_one():
    seen = []
    audiosep.separate(panned(seconds=1).sum(0), RATE, progress=lambda done, _: seen.append(done))
    assert seen == sorted(seen)
    assert seen[-1] == 1


@pytest.mark.parametrize(
    ("audio", "rate", "message"),
    [
        (np.zeros((0, 2)), RATE, "no samples"),
        (np.zeros((2, 900)), RATE, "transpose"),
        (np.zeros((900, 33)), RATE, "33 channels"),
        (np.zeros((4, 4, 2)), RATE, "shaped"),
        (np.zeros(9, complex), RATE, "real numbers"),
        (np.array([[0, 0], [0, np.nan]]), RATE, "sample 1 of channel 2"),
        (np.zeros(9), 0, "sample rate"),
    ],
)
def test_bad_audio_is_refused_with_the_cause(audio, rate, message):
    with pytest.raises(audiosep.InputError, match=message):
        audiosep.separate(audio, rate)
