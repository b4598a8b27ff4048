"""FASST's source model: factors, patterns and states."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from audiosep.algorithms import gem, nmf
from audiosep.algorithms.viterbi import viterbi
from audiosep.dsp.bands import Bands
from audiosep.dsp.covariance import local_covariance
from audiosep.models import patterns
from audiosep.models.spatial import FullRank, LowRank
from audiosep.papers.fasst import time_patterns
from audiosep.papers.fasst.chain import Chain, Factor, Part
from audiosep.papers.fasst.states import States

BINS, FRAMES = 40, 60
HERTZ = np.linspace(0, 8000, 1025)


def dense(factor):
    return sparse.csr_array(factor.matrix).toarray().astype(float)


def part(rng, adaptive=lambda shape: True):
    """W U G H, with U and H sparse."""
    matrices = [
        rng.random((BINS, 24)),
        np.eye(12).repeat(2, axis=0) * rng.random((24, 1)),
        rng.random((12, FRAMES)),
        time_patterns.decay(FRAMES, 0.5),
    ]
    factors = [Factor.of(one, adaptive(one.shape)) for one in matrices]
    return Part(factors[:2], factors[2:])


def test_every_update_is_equation_30():
    rng = np.random.default_rng(0)
    chain, data = Chain([part(rng), part(rng)]), rng.gamma(1, size=(BINS, FRAMES))
    slow = [[dense(factor) for factor in one.spectral + one.temporal] for one in chain.parts]
    for k, at in product((0, 1), (2, 3, 0, 1)):
        own, e = slow[k], np.linalg.multi_dot(slow[1 - k])
        b = np.linalg.multi_dot([np.eye(BINS), np.eye(BINS), *own[:at]])
        d = np.linalg.multi_dot([*own[at + 1 :], np.eye(FRAMES), np.eye(FRAMES)])
        v = b @ own[at] @ d * e
        own[at] *= np.sqrt((b.T @ (data * e / v**2) @ d.T) / (b.T @ (e / v) @ d.T))
    nmf.sweep(data.astype(np.float32), [chain], 0)
    assert_allclose(chain.power(), np.prod([np.linalg.multi_dot(m) for m in slow], 0), rtol=1e-3)


def fit(chain, rng, iterations=25):
    """Fit `chain` beside a second source to random stereo data, and return the costs."""
    x = rng.standard_normal((2, BINS, FRAMES, 2), np.float32).view(np.complex64)[..., 0]
    x *= rng.gamma(1, size=(BINS, FRAMES)).astype(np.float32)
    sources = [
        gem.Source(chain, LowRank(np.ones((1, 2, 1), complex))),
        gem.Source(Chain([part(rng)]), FullRank(np.tile(np.eye(2), (BINS, 1, 1)))),
    ]
    return gem.fit(local_covariance(x), sources, iterations=iterations, noise_db=(-20, -20))


def stateful(rng, markov, scaled):
    made = Part(
        part(rng).spectral, [Factor.of(np.ones((12, FRAMES)), True)], States(markov, scaled)
    )
    made.temporal[0].matrix = made.states.decode(made.patterns(), rng.random((BINS, FRAMES)))
    return made


KINDS = {
    "adaptive": part,
    "fixed": lambda rng: part(rng, lambda shape: False),
    "partly adaptive": lambda rng: part(rng, lambda shape: rng.random(shape) < 0.5),
    "gmm": lambda rng: stateful(rng, False, False),
    "gsmm": lambda rng: stateful(rng, False, True),
    "hmm": lambda rng: stateful(rng, True, False),
    "shmm": lambda rng: stateful(rng, True, True),
}


@pytest.mark.parametrize("parts", [1, 2], ids=["excitation", "and filter"])
@pytest.mark.parametrize("kind", KINDS)
def test_likelihood_never_falls_without_annealing(kind, parts):
    rng = np.random.default_rng(0)
    costs = fit(Chain([KINDS[kind](rng) for _ in range(parts)]), rng)
    assert np.diff(costs).max() < 1e-6
    assert costs[-1] < costs[0] - 0.1


def test_fixed_entries_stay_fixed_and_sparse_factors_sparse():
    rng = np.random.default_rng(0)
    made = KINDS["partly adaptive"](rng)
    factors = made.spectral + made.temporal
    before = [factor.entries.copy() for factor in factors]
    fit(Chain([made]), rng)
    assert [sparse.issparse(factor.matrix) for factor in factors] == [False, True, False, True]
    for factor, old in zip(factors, before, strict=True):
        assert_array_equal(factor.entries != old, factor.free)


@pytest.mark.parametrize("scaled", [False, True])
def test_an_hmm_source_recovers_its_states_and_transitions(scaled):
    """The spectra are so alike that a frame alone often misleads."""
    rng = np.random.default_rng(0)
    path = np.cumsum(rng.random(900) < 0.05) % 3
    spectra = rng.uniform(0.6, 1.4, (BINS, 3))
    power = spectra[:, path] * (rng.uniform(0.2, 5, 900) if scaled else 1)
    x = np.sqrt(power / 2) * rng.standard_normal((1, BINS, 900, 2)).view(complex)[..., 0]

    def learn(markov):
        states = States(markov, scaled)
        made = Part([Factor.of(spectra, False)], [Factor.of(np.ones((3, 900)) / 3, True)], states)
        source = gem.Source(Chain([made]), FullRank(np.ones((1, 1, 1)), adaptive=False))
        gem.fit(
            local_covariance(x.astype(np.complex64)), [source], iterations=12, noise_db=(-60, -60)
        )
        return states

    hmm, gmm = learn(True), learn(False)
    assert np.mean(hmm.path == path) > 0.97 > 0.9 > np.mean(gmm.path == path)
    assert_allclose(np.exp(hmm.log_transitions).sum(1), 1)
    assert_allclose(np.exp(hmm.log_transitions).diagonal(), 0.95, atol=0.03)


def test_viterbi_is_the_best_of_all_paths():
    rng = np.random.default_rng(0)
    scores, steps = rng.standard_normal((3, 6)), rng.standard_normal((3, 3))
    paths = product(range(3), repeat=6)
    best = max(paths, key=lambda p: scores[p, range(6)].sum() + steps[p[:-1], p[1:]].sum())
    assert tuple(viterbi(scores, steps)) == best


def test_narrowband_patterns_lie_on_the_partials_and_add_up_to_the_comb():
    narrow = patterns.harmonic(HERTZ, np.array([250.0]), 6, 6.02)
    assert np.all(np.diff(narrow.argmax(0)) > 0)
    assert not (HERTZ[narrow.argmax(0)] % 250).any()
    assert_allclose(narrow.sum(1)[32::32], 1 / np.arange(1, 33) ** 2, rtol=1e-3)
    assert_allclose(patterns.smooth(HERTZ, 9).sum(1), 1)


@pytest.mark.parametrize(
    ("pattern", "row"),
    [
        (time_patterns.decay, [0, 1, np.exp(-0.5), np.exp(-1)]),
        (time_patterns.half_gaussian, [0, 1, np.exp(-0.125), np.exp(-0.5)]),
        (time_patterns.impulse, [0, 1, 0, 0]),
        (time_patterns.block, [0, 0, 1, 1]),
    ],
)
def test_temporal_patterns(pattern, row):
    assert_allclose(pattern(4, 2).toarray()[1], row)


def test_erb_bands_widen_with_frequency_and_keep_a_flat_spectrum_flat():
    bands = Bands.erb(HERTZ, 4)
    centres = bands.pool(HERTZ)
    widths = np.diff(centres)[10:-2] / (24.7 + 0.108 * centres[10:-3])
    assert_allclose(widths, 1 / 4, rtol=0.1)
    assert_allclose(bands.spread(bands.pool(np.ones(1025))), 1, rtol=1e-5)
