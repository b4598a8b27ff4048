"""`audiosep.evaluate` against its peers, and on awkward input."""

import numpy as np
import pytest
from scipy.signal import lfilter
from signals import RATE, panned, room, sdr

import audiosep
from audiosep.metrics.projection import TAPS, correlate, project
from audiosep.metrics.scorer import FIGURES
from benchmarks.quality import agreement

MODES = ["images", "sources", "framewise"]


def noises(count=2, samples=20000, channels=1, seed=0):
    white = np.random.default_rng(seed).standard_normal((count, samples, channels))
    return lfilter([1], [1, -0.9], white, axis=1).astype(np.float32).astype(float)


def spoil(references):
    """Estimates with some filtering, interference and noise."""
    noise = np.random.default_rng(9).standard_normal(references.shape) * references.std()
    return lfilter([0.9, 0.2], [1], references, axis=1) + 0.2 * references.sum(0) + 0.1 * noise


def assert_explained(stem):
    assert set(stem.reasons) == {name for name in FIGURES if getattr(stem, name) is None}


@pytest.mark.parametrize("shape", [(3, 9000, 1), (2, 7680, 2), (2, 250_000, 1)])
def test_agrees_with_mir_eval_and_museval(shape):
    references = noises(*shape)
    estimates = np.roll(spoil(references), 1, axis=0)
    assert max(agreement.gaps(references, estimates, shape[1] // 3 - 7).values()) < 0.01


def test_agrees_with_the_peers_on_a_real_recording(shared):
    assert max(agreement.corpus_gaps(shared / "corpus/pair/male4_E2A").values()) < 0.01


def test_projection_is_plain_least_squares():
    references, [estimate] = noises(1, 1500, 2)[0].T, noises(1, 1500, seed=1)[0].T
    delayed = [np.pad(one, (lag, TAPS - 1 - lag)) for lag in range(TAPS) for one in references]
    wanted = np.linalg.lstsq(np.transpose(delayed), np.pad(estimate, (0, TAPS - 1)))[0]
    filters, [energy] = project(*correlate(np.eye(2), [references], [estimate[None]]))
    assert filters.ravel() == pytest.approx(wanted, abs=1e-7)
    assert energy == pytest.approx(np.sum((wanted @ delayed) ** 2))


def test_simple_figures_follow_their_definitions():
    references = noises()
    estimates, x, s = spoil(references), references.sum(0), references[0]
    stem, e = audiosep.evaluate(references, estimates, RATE).stems[0], estimates[0]
    assert stem.si_sdr == pytest.approx(sdr(s * np.vdot(s, e) / np.vdot(s, s), e), abs=1e-3)
    assert stem.isnr == stem.sdr_improvement == pytest.approx(sdr(s, e) - sdr(s, x), abs=1e-3)
    assert stem.floor == pytest.approx(sdr(s, x * np.vdot(s, x) / np.vdot(x, x)), abs=1e-3)


@pytest.mark.parametrize("mode", MODES)
def test_useless_looks_useless_and_perfect_is_finite(mode):
    references = noises()
    useless = audiosep.evaluate(references, 2 * [references.sum(0)], RATE, mode=mode).stems[0]
    assert useless.sdr_improvement == pytest.approx(0, abs=1e-3)
    assert useless.sdr <= useless.floor
    assert audiosep.evaluate(references, references, RATE, mode=mode).stems[0].sdr == 120


@pytest.mark.parametrize(
    ("true", "guessed", "wanted"),
    [
        ("vocals drums", "Vocals drums", {"vocals": "Vocals", "drums": "drums"}),
        (
            "source_1 source_2",
            "source_1 source_2",
            {"source_1": "source_2", "source_2": "source_1"},
        ),
        ("a b c", "x y z", {"a": "z", "b": "y", "c": "x"}),
        ("vocals rest", "no_vocals vocals", {"vocals": "vocals", "rest": "no_vocals"}),
        ("drums bass vocals", "vocals backing", {"vocals": "vocals"}),
        ("a b c", "source_1 source_2", {"c": "source_1", "b": "source_2"}),
    ],
)
def test_pairing_trusts_names_that_mean_something(true, guessed, wanted):
    references = noises(len(true.split()), 6000)
    estimates = dict(zip(guessed.split(), spoil(references)[::-1], strict=False))
    found = audiosep.evaluate(dict(zip(true.split(), references, strict=True)), estimates, RATE)
    assert {stem.reference: stem.estimate for stem in found.stems} == wanted
    assert set(found.unmatched_references) == set(true.split()) - wanted.keys()
    assert set(found.unmatched_estimates) == estimates.keys() - set(wanted.values())


def test_twelve_stems_are_paired_without_trying_every_order():
    references = noises(12)
    found = audiosep.evaluate(references, spoil(references)[::-1], RATE)
    assert [stem.estimate for stem in found.stems] == [f"source_{12 - j}" for j in range(12)]


@pytest.mark.parametrize("mode", MODES)
def test_a_silent_reference_is_null_and_changes_nothing_else(mode):
    references = noises(3)
    references[2] = 0
    estimates = spoil(references)
    *rest, silent = audiosep.evaluate(references, estimates, RATE, mode=mode).stems
    assert (silent.sdr, silent.reasons["sdr"]) == (None, "the reference is silent")
    alone = audiosep.evaluate(references[:2], estimates[:2], RATE, mode=mode).stems
    assert [stem.sdr for stem in rest] == pytest.approx([stem.sdr for stem in alone])


@pytest.mark.parametrize("mode", MODES)
def test_a_silent_estimate_takes_nothing_from_the_others(mode):
    references = noises()
    estimates = spoil(references)
    before = audiosep.evaluate(references, estimates, 4000, mode=mode).stems[0]
    estimates[1] = 0
    after, silent = audiosep.evaluate(references, estimates, 4000, mode=mode).stems
    assert after == before
    assert (silent.sdr, silent.sir) == (None if mode == "sources" else 0, None)
    assert_explained(silent)


def test_a_silent_window_is_null_for_that_stem_only():
    references = noises()
    references[0, 4000:8000] = 0
    first, second = audiosep.evaluate(references, spoil(references), 4000, mode="framewise").stems
    assert [value is None for value in first.frames["sdr"]] == [False, True, False, False, False]
    assert first.frame_reasons == {1: "the reference is silent"}
    assert None not in second.frames["sdr"]
    assert first.sdr == pytest.approx(np.median(list(filter(None, first.frames["sdr"]))), abs=1e-3)


@pytest.mark.parametrize("mode", MODES)
def test_one_reference_has_no_sir(mode):
    [stem] = audiosep.evaluate(noises(1), spoil(noises(1)), RATE, mode=mode).stems
    assert stem.sir is None
    assert stem.sar > 10
    assert_explained(stem)


@pytest.mark.parametrize("gains", [(1, 0), (1, 1), (0.3, -0.8)])
def test_dependent_channels_score_as_their_mono_source(gains):
    references = noises()
    mono = audiosep.evaluate(references, spoil(references), RATE).stems[0]
    stereo = audiosep.evaluate(references * gains, spoil(references) * gains, RATE).stems[0]
    for name in FIGURES:
        assert getattr(stereo, name) == pytest.approx(getattr(mono, name), abs=0.01)


TONES = np.sin(np.arange(20000)[:, None] * np.array([0.05, 0.11])[:, None, None])
SINGULAR = {
    "pure tones": TONES * np.hanning(20000)[:, None],
    "one reference twice": noises(1).repeat(2, axis=0),
    "a delayed channel": np.dstack(
        [np.pad(noises(), [(0, 0), (k, 5 - k), (0, 0)]) for k in (0, 5)]
    ),
    "hard left and right": panned((0, 90), seconds=1),
    "room": room(seconds=1),
    "shorter than the filter": noises(2, 100),
}


@pytest.mark.parametrize("name", SINGULAR)
def test_singular_references_still_show_the_noise_that_was_added(name):
    references = SINGULAR[name]
    noise = np.random.default_rng(0).standard_normal(references.shape) * 0.1 * references.std()
    for j, stem in enumerate(audiosep.evaluate(references, references + noise, RATE).stems):
        assert stem.sdr == pytest.approx(sdr(references[j], references[j] + noise[j]), abs=0.01)
        assert stem.sdr <= min(stem.isr, stem.sar + 0.1)
        assert stem.sir > 25


@pytest.mark.parametrize(("lag", "words"), [(1105, "1105 samples"), (-40, "ahead of"), (0, None)])
def test_a_constant_lag_is_reported(lag, words):
    references = panned(seconds=2)
    warnings = audiosep.evaluate(references, np.roll(spoil(references), lag, 1), RATE).warnings
    assert [words in warning for warning in warnings] == [True] * bool(lag)


def test_a_small_difference_in_length_warns_and_a_large_one_is_refused():
    references = noises()
    assert "19900" in audiosep.evaluate(references, references[:, :-100], RATE).warnings[0]
    with pytest.raises(audiosep.InputError, match=r"10000 samples .* has 20000"):
        audiosep.evaluate(references, references[:, :10000], RATE)
