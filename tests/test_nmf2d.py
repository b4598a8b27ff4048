"""NMF2D, its sparsity rules and starts, EMD, and the methods built on them."""

from itertools import product

import numpy as np
import pytest
import slow
from numpy.testing import assert_allclose
from PyEMD import EMD
from scipy.optimize import minimize_scalar
from signals import RATE, panned, room, sdr, stems_sdr

import audiosep
from audiosep.initialise.factors import Order, random_nmf2d, svd2d
from audiosep.initialise.grouping import kl_means
from audiosep.models.sparsity import Sparsity
from audiosep.solvers import beta as solver
from audiosep.transforms.bands import Bands
from audiosep.transforms.emd import emd


def problem(order=(2, 2, 3), channels=None):
    rng = np.random.default_rng(0)
    data = rng.gamma(0.5, 2, (12 * (channels or 1), 17)).astype(np.float32)
    model = random_nmf2d(data[:12], Order(*order), rng)
    if channels:
        model.channel_gains = rng.uniform(0.5, 1.5, (channels, order[0])).astype(np.float32)
    return data, model


@pytest.mark.parametrize("channels", [None, 2])
@pytest.mark.parametrize("order", [(2, 2, 3), (3, 0, 0), (1, 20, 15)])
def test_updates_follow_the_numerical_gradient(order, channels):
    """At beta 1 a step multiplies by `1 - gradient / positive`, and `positive` is d sum(V)."""
    data, model = problem(order, channels)
    gains = model.channel_gains if channels else np.ones((1, order[0]))
    factors = [one.astype(float) for one in (model.activations, model.bases, gains)]
    assert_allclose(model.power(), slow.nmf2d(*factors), rtol=1e-4)
    for factor in factors[: model.factors]:
        ratios = np.ones_like(factor)
        before = slow.nmf2d(*factors)
        for index in np.ndindex(factor.shape):
            factor[index] += 1
            slope = slow.nmf2d(*factors) - before
            factor[index] -= 1
            ratios[index] = np.sum(slope * data / before) / (slope.sum() or 1)
        factor *= ratios
    solver.sweep(data, [model], 1)
    assert_allclose(model.power(), slow.nmf2d(*factors), rtol=1e-3)


@pytest.mark.parametrize("channels", [None, 2])
@pytest.mark.parametrize("beta", [0, 0.5, 1, 1.5, 2, 3])
def test_cost_never_rises_without_sparsity(beta, channels):
    (data, first), (_, second) = problem((2, 2, 3), channels), problem((1, 0, 5), channels)
    assert np.all(np.diff(solver.fit(data, [first, second], beta=beta, iterations=60)) < 0)


@pytest.mark.parametrize("rule", ["uniform", "adaptive", "variational"])
def test_a_penalty_really_raises_sparsity(rule):
    def spread(sparsity):
        data, model = problem()
        model.sparsity = sparsity
        solver.fit(data, [model], beta=1, iterations=40)
        assert_allclose((model.bases**2).sum((0, 1)), 1, rtol=1e-5)
        return model.activations.sum() / np.linalg.norm(model.activations)

    assert spread(Sparsity(rule, 2)) < 0.95 * spread(Sparsity())


def test_the_variational_rate_minimises_the_kl_divergence():
    h, slope, curvature = np.array([2, 1e-3]), np.array([0, 3.0]), np.array([1, 5.0])
    u = minimize_scalar(lambda u: 3 * u + 5 * u**2 / 2 - np.log(u), bounds=(1e-3, 9)).x
    assert_allclose(
        Sparsity("variational", 1).rates(h, slope, lambda: curvature), [0.5, 1 / u], 1e-4
    )


def test_svd2d_starts_nearer_than_chance():
    rng = np.random.default_rng(0)
    data = np.outer(np.hanning(40) ** 8, 1 + np.sin(np.arange(50) / 8)).astype(np.float32)
    errors = [
        np.linalg.norm(f(data, Order(2, 1, 2), rng).power() - data) for f in (svd2d, random_nmf2d)
    ]
    assert errors[0] < 0.5 * errors[1]


def test_an_octave_is_a_shift_on_the_log_axis():
    hertz = np.linspace(0, 8000, 2049)
    bands = Bands.logarithmic(hertz, 24)
    assert np.diff(
        [bands.pool(1.0 * (hertz == f)).argmax() for f in (500, 1000, 2000)]
    ).tolist() == [24, 24]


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


@pytest.mark.parametrize(
    ("cue", "factors"), list(product(["delays", "hierarchical"], ["svd2d", "gamma"]))
)
def test_the_thesis_starts_separate(cue, factors):
    images = room(seconds=2)
    overrides = {"start": {"method": cue, "factors": factors}, "transform.windows_ms": 64}
    result = audiosep.separate(images.sum(0), RATE, preset="kwntf2d", overrides=overrides)
    assert stems_sdr(images, result).mean() > 5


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


TIME = np.linspace(0, 1, 4000)
SIGNALS = {
    "two tones": np.sin(2 * np.pi * 200 * TIME) + np.sin(2 * np.pi * 33 * TIME),
    "chirp, tone, trend": np.sin(2 * np.pi * (150 + 80 * TIME) * TIME) + np.cos(130 * TIME) + TIME,
    "modulated": (1.5 + np.sin(20 * TIME)) * np.sin(1500 * TIME) + np.sin(220 * TIME),
}


@pytest.mark.parametrize("name", SIGNALS)
def test_imfs_add_up_and_agree_with_pyemd(name):
    ours, theirs = emd(SIGNALS[name], 2, 10), EMD(FIXE=10).emd(SIGNALS[name], max_imf=2)
    assert_allclose(ours.sum(0), SIGNALS[name], atol=1e-12)
    assert_allclose(ours[:2, 1000:-1000], theirs[:2, 1000:-1000], atol=0.01)


def test_kl_means_groups_series_by_shape_and_not_by_level():
    rng = np.random.default_rng(0)
    shapes = rng.gamma(0.5, size=(2, 50))[[0, 1, 1, 0, 1]] * rng.uniform(0.7, 1.3, (5, 50))
    labels = kl_means(shapes * np.array([1, 1, 99, 99, 0.01])[:, None], 2, rng)
    assert (labels != labels[0]).tolist() == [False, True, True, False, True]
