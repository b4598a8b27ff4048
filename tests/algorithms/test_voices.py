"""The speaker network, and diarization from its frames."""

import numpy as np
import pytest
from signals import RATE, voices

from audiosep.algorithms.diarization import speaker_network
from audiosep.algorithms.diarization import voices as by_voice
from audiosep.algorithms.diarization.speaker_network import VoiceFrames, features, forward
from audiosep.weights import load


def test_the_weights_run_as_in_pytorch():
    torch = pytest.importorskip("torch", reason="PyTorch is needed only for training")
    from training.speakers import SpeakerNetwork

    network, patches = SpeakerNetwork(), features(20 * voices(1, 2)[0].astype(np.float32))
    network.load_state_dict({k: torch.from_numpy(v) for k, v in load("speakers").items()})
    with torch.no_grad():
        crowd, embeddings = network(torch.from_numpy(patches)[None])
    found = forward(patches, load("speakers"))
    np.testing.assert_allclose(found.crowd, crowd[0].log_softmax(1), atol=2e-3)
    np.testing.assert_allclose(found.voices, embeddings[0], atol=2e-3)


def test_the_features_are_those_that_the_weights_were_trained_on():
    """If this fails, train again, and record what the new weights say."""
    time = np.arange(RATE) / RATE
    sound = sum(np.sin(2 * np.pi * k * (120 * time + 20 * time**2)) / k for k in range(1, 40))
    patches = features((sound * np.sin(3 * np.pi * time) ** 2).astype(np.float32))
    found = forward(patches, load("speakers")).voices.mean(0)[:6]
    np.testing.assert_allclose(found, [0.282, -1.82, 2.281, 0.379, -0.44, 0.476], atol=0.02)


def test_chunks_join_without_a_seam(monkeypatch):
    audio = np.tile(voices(1, 0.64), 12)  # Any chunk has about the same level.
    whole = speaker_network.listen(audio, RATE)
    monkeypatch.setattr(speaker_network, "_CHUNK", 64)
    cut = speaker_network.listen(audio, RATE)
    assert len(cut.crowd) == audio.shape[1] // speaker_network.STEP
    assert np.abs(cut.voices - whole.voices).max() < 0.1 * np.abs(whole.voices).max()


def talk(count, turns, seed):
    """Frames of talkers whose turns overlap, and who speaks in each."""
    rng = np.random.default_rng(seed)
    active = np.zeros((count, 100 * turns + 50), bool)
    for k in range(turns):
        active[k % count, 100 * k + 10 : 100 * k + (125 if k % 3 else 90)] = True
    embeddings = active.T @ rng.normal(size=(count, 64)) + rng.normal(size=(active.shape[1], 64))
    crowd = np.log(0.1 + 0.7 * np.eye(3)[active.sum(0)])
    return VoiceFrames(crowd.astype(np.float32), embeddings.astype(np.float32)), active


@pytest.mark.parametrize(("count", "turns"), [(1, 8), (2, 8), (5, 20), (3, 900)], ids=str)
def test_talkers_are_counted_and_followed_through_overlaps_for_up_to_an_hour(count, turns):
    frames, active = talk(count, turns, seed=count)
    found = by_voice.resegment(frames, by_voice.cluster(frames).centres)
    found = found[found.any(1)]  # Windows that span two turns may form a group, but win no frame.
    assert len(found) == count
    assert np.mean(found[np.argsort(found.argmax(1))] != active) < 0.005


def test_a_count_is_kept_and_shows_that_the_voices_are_one():
    heard = by_voice.cluster(talk(1, 8, seed=0)[0], 2)
    assert len(heard.centres) == 2
    assert heard.nearest < 0
