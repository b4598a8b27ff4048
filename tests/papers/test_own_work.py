"""Each method must beat itself with its fit skipped, and so cannot live off its start."""

import numpy as np
import pytest
from signals import RATE, best_sdr, panned, sdr, stems_sdr, voices

import audiosep
from audiosep import starts
from audiosep.algorithms import gem, nmf
from audiosep.papers.king import additive, framewise
from audiosep.run import Stems

TIME = np.arange(RATE) / RATE


def chords():
    """Two steady sounds that swell at different rates, panned apart."""
    notes = [
        np.sin(2 * np.pi * np.outer(pitches, TIME)).sum(0) for pitches in ([220, 1300], [500, 2900])
    ]
    sounds = np.array(notes) * np.sin(np.pi * np.outer([2, 5], TIME)) ** 2
    return sounds[:, :, None] * np.array([[0.9, 0.4], [0.4, 0.9]])[:, None]


def skip_fits(monkeypatch):
    for solver in (nmf, gem):
        monkeypatch.setattr(solver, "fit", lambda *_, **__: [])


ONE_SHAPE = {"spectral": {"components": 1, "tau_max": 0, "phi_max": 1}, "fit.starts": 1}
SHORT = {"transform.windows_ms": [32], "spectral.components": 4}
CASES = {
    **dict.fromkeys(["ntf", "ntf2d", "nmf2d", "beta-nmf2d"], ONE_SHAPE),
    **dict.fromkeys(["mnmf", "mnmf-fullrank", "gem-nmf2d", "kwntf2d"], SHORT),
    "fasst-blind": {"transform.window_ms": 32},
}


@pytest.mark.parametrize("preset", CASES)
def test_the_fit_cleans_leaky_rough_stems_and_keeps_their_names(preset, monkeypatch):
    images = panned((20, 70), seconds=1) if CASES[preset] is SHORT else chords()
    leaky = (0.6 * images + 0.4 * images[::-1]).swapaxes(1, 2) / images.sum(0).std()

    def rough_stems(run, *_):
        return Stems(leaky.astype(np.float32), run.knowing(warnings=("rough",)).known, ["a", "b"])

    def separate():
        return audiosep.separate(images.sum(0), RATE, preset=preset, overrides=CASES[preset])

    monkeypatch.setattr(starts, "rough_stems", rough_stems)
    fitted = separate()
    assert list(fitted.stems) == ["a", "b"]
    assert "rough" in fitted.warnings
    skip_fits(monkeypatch)
    assert stems_sdr(images, fitted).mean() > stems_sdr(images, separate()).mean() + 1.5


@pytest.mark.parametrize("preset", ["emd-nmf2d", "ntf"])
def test_the_fit_separates_from_random_factors(preset, monkeypatch):
    images, overrides = chords(), ONE_SHAPE | {"start.method": "none", "fit.iterations": 50}
    fitted = audiosep.separate(images.sum(0), RATE, preset=preset, overrides=overrides)
    skip_fits(monkeypatch)
    unfitted = audiosep.separate(images.sum(0), RATE, preset=preset, overrides=overrides)
    assert best_sdr(images, fitted) > best_sdr(images, unfitted) + 3


@pytest.mark.parametrize("preset", ["semi-exemplar", "exemplar-2dnmpcf"])
def test_the_exemplars_fit_beats_its_start(preset, monkeypatch):
    [target], order = voices(1, seconds=1), {"components": 8, "tau_max": 0, "phi_max": 0}
    hum = 0.05 * np.sin(2 * np.pi * np.outer([700, 1900], TIME)).sum(0)
    options = {"preset": preset, "exemplar": (target, RATE), "overrides": {"spectral": order}}
    fitted = audiosep.separate(target + hum, RATE, **options).stems["target"]
    skip_fits(monkeypatch)
    unfitted = audiosep.separate(target + hum, RATE, **options).stems["target"]
    assert sdr(target, fitted) > sdr(target, unfitted) + 1.5


@pytest.mark.parametrize("preset", ["cmf", "cmfwisa", "cplca"])
def test_the_complex_stage_moves_the_weights_of_its_seed(preset, monkeypatch):
    heard, talkers = voices(2, seconds=1, seed=1), voices(2, seconds=0.5)
    bases = [audiosep.train_bases(one, RATE, name=n) for n, one in zip("ab", heard, strict=True)]
    options = {"preset": preset, "bases": bases, "overrides": {"fit.iterations": 3}}
    moved, fit = audiosep.separate(talkers.sum(0), RATE, **options), framewise.fit
    monkeypatch.setattr(framewise, "fit", lambda *given, **k: fit(*given, **k | {"iterations": 0}))
    monkeypatch.setattr(additive, "fit", lambda *_, **__: [])
    seed = audiosep.separate(talkers.sum(0), RATE, **options)
    before, after = (one.model.sources["a"].factors["H"] for one in (seed, moved))
    assert np.linalg.norm(after - before) > 0.03 * np.linalg.norm(before)
    assert 3 < sdr(seed.stems["a"], moved.stems["a"]) < 35
    first, second, third = moved.fits[-1]["cost"]
    assert first > second > third
