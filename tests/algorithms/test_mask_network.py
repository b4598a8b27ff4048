"""The mask networks, without PyTorch, give what they gave with it."""

import numpy as np
import pytest

from audiosep import weights
from audiosep.algorithms import mask_network
from audiosep.algorithms.mask_features import Rows, features
from audiosep.algorithms.mask_network import MaskNetwork, mask_logits
from audiosep.dsp.stft import Stft
from audiosep.errors import AudiosepError
from training.simulate.probe import probe_sound
from training.voice_guess import probe

NAMES = ["speech", "singing", "rhythm"]


def heard(name, audio=None, rate=16000):
    network = MaskNetwork(weights.load(name))
    audio = probe_sound(rate) if audio is None else audio
    return network(Stft.lasting(network.window_ms, rate).forward(audio))


@pytest.mark.parametrize("name", NAMES)
def test_the_features_are_those_that_the_weights_were_trained_on(name):
    found = np.moveaxis(heard(name), 0, -1)[::8, ::4]
    np.testing.assert_allclose(found, weights.load(name)["probe"], atol=0.02)
    assert (weights.FOLDER / f"{name}.npz").stat().st_size < 2e6


def test_the_forward_pass_is_pytorchs():
    torch = pytest.importorskip("torch", reason="PyTorch is only for training")
    from training.network import MaskNetwork as Trained

    network = Trained(64, 5, 2).requires_grad_(False)
    for one in network.parameters():
        one += 0.1 * torch.randn_like(one)
    given = torch.randn(1, 64, 22, 5)
    found = mask_logits(given[0].numpy(), {k: v.numpy() for k, v in network.state_dict().items()})
    np.testing.assert_allclose(found, network(given)[0], atol=0.01)


@pytest.mark.parametrize("level", [1e-4, 300])
def test_nothing_depends_on_the_level(level):
    np.testing.assert_allclose(heard("singing", level * probe_sound()), heard("singing"), atol=0.02)


def test_sections_join_where_they_were_cut(monkeypatch):
    """With a network that hands back a feature of the cell alone, cutting must change nothing."""
    monkeypatch.setattr(mask_network, "mask_logits", lambda given, _: given[..., 4:5].copy())
    whole = heard("speech")
    monkeypatch.setattr(mask_network, "_HEARD_FRAMES", 35)
    np.testing.assert_allclose(heard("speech"), whole, atol=0.01)


def test_a_row_is_the_sum_of_its_bins_and_lacking_bins_are_silent():
    rows, plane = Rows(((2, 1), (3, 2))), np.arange(1.0, 6)[:, None]
    assert rows.pooled(plane).ravel().tolist() == [1, 2, 7, 5, 0]
    assert rows.centres.tolist() == [0, 1, 2.5, 4.5, 6.5]


@pytest.mark.parametrize("offset", [-0.3, 0.1])
def test_the_advance_of_the_phase_tells_a_tones_frequency_between_bins(offset):
    stft = Stft(256, 256)
    tone = np.sin(2 * np.pi * (41 + offset) * np.arange(4096) / 256)
    _, _, real, imaginary, *_ = features(stft.forward(tone[None]), Rows(((64, 1),)), stereo=False)[
        41, 20
    ]
    assert np.arctan2(imaginary, real) == pytest.approx(offset * np.pi / 2, abs=1e-3)


def test_weights_of_another_format_are_refused(tmp_path, monkeypatch):
    np.savez(tmp_path / "later.npz", format=weights.FORMAT + 1)
    monkeypatch.setattr(weights, "FOLDER", tmp_path)
    with pytest.raises(AudiosepError, match="another version"):
        weights.load("later")


@pytest.mark.parametrize("kind", ["speech", "singing"])
def test_the_correction_was_fitted_to_these_features_and_this_network(kind):
    np.testing.assert_allclose(probe(kind), weights.load(f"{kind}-fit")["probe"], atol=0.02)
