"""The small fitted networks, and what they are fitted with."""

from types import SimpleNamespace

import numpy as np
import pytest

from audiosep.algorithms.diarization import voice_weights
from audiosep.algorithms.diarization import weights as talkers
from audiosep.algorithms.mlp import Network
from audiosep.starts import spacing_weights
from audiosep.tasks.reverb import weights as reverb
from audiosep.tasks.room import at_once_weights
from audiosep.tasks.speech import or_song_weights
from training.probes import probe
from training.simulate import rooms
from training.stock import RATE

NETWORKS = {
    name: module
    for module in (
        spacing_weights,
        or_song_weights,
        reverb,
        talkers,
        at_once_weights,
        voice_weights,
    )
    for name, value in vars(module).items()
    if isinstance(value, Network)
}


@pytest.mark.parametrize("name", NETWORKS)
def test_the_features_are_those_that_the_weights_were_fitted_on(name):
    """If not, fit them again: see training/cards."""
    network, stored = getattr(NETWORKS[name], name), NETWORKS[name].PROBES[name]
    *features, _ = network.weights
    then = pytest.approx(dict(zip(features, stored, strict=True)), rel=0.01, abs=0.005)
    assert dict(zip(features, probe(name, network), strict=True)) == then


def test_a_fit_learns_what_no_line_can_and_survives_its_file(tmp_path):
    pytest.importorskip("torch")
    from training import fitting

    a, b = np.random.default_rng(0).standard_normal((2, 2000))
    features, truth = {"peak": 50 * a + 7, "oddness": b}, a * b > 0
    network = fitting.classifier([(features, truth)], hidden=8, steps=400, decay=1e-4)
    fitting.write(SimpleNamespace(__file__=tmp_path / "weights.py"), "A test.", SPACED=network)
    exec((tmp_path / "weights.py").read_text(), module := {})
    assert np.mean((module["SPACED"](features) > 0) == truth) > 0.95
    assert len(module["PROBES"]["SPACED"]) == 2


@pytest.mark.parametrize("seed", range(2))
def test_a_made_room_has_the_delays_the_decay_and_the_coherence_of_a_real_one(seed):
    pair, seat = np.array([[0, 0, 0], [0.2, 0, 0]]), np.array([[1, 0.5, 0.3]])
    response = rooms.Box(np.random.default_rng(seed), 0.8).responses(seat, pair)[0]
    arrivals = np.linalg.norm(seat - pair, axis=1) / rooms.SOUND * RATE
    assert np.abs(response[:, :80]).argmax(1) == pytest.approx(arrivals, abs=0.6)

    frames = response[:, 1280:][:, : 60 * 128].reshape(2, 60, 128)
    spectra = np.fft.rfft(frames * np.hanning(128))[..., 1:12]
    levels = np.log10(np.sum(np.abs(spectra) ** 2, (0, 2)))
    assert -6 / np.polyfit(np.arange(60) * 128 / RATE, levels, 1)[0] == pytest.approx(0.8, rel=0.15)
    left, right = spectra / 10 ** (levels[:, None] / 2)
    coherence = 2 * (left * right.conj()).real.sum(0) / (abs(left) ** 2 + abs(right) ** 2).sum(0)
    diffuse = np.sinc(2 * np.arange(1, 12) * RATE / 128 * 0.2 / rooms.SOUND)
    assert np.abs(coherence - diffuse).mean() < 0.15


def test_a_source_that_moves_between_equal_places_sounds_as_if_it_stood():
    rng = np.random.default_rng(0)
    sound, response = rng.standard_normal(20_000), rng.standard_normal((1, 2, 300))
    moved = rooms.heard(sound, response.repeat(9, 0), np.linspace(0, 8, len(sound)))
    assert np.allclose(moved[1], np.convolve(sound, response[0, 1])[: len(sound)], atol=1e-3)
