"""Separation with an exemplar."""

import pytest
from scipy.signal import resample_poly
from signals import RATE, sdr, voices

import audiosep


@pytest.mark.parametrize(
    "preset", ["auto", "semi-exemplar", "exemplar-2dnmpcf", "exemplar-multistage"]
)
def test_the_exemplar_chooses_between_two_talkers(preset):
    """Here it is the talker's own part, 10% slower and lower, and at another rate."""
    talkers = voices(2, seconds=4)
    for wanted, other in (talkers, talkers[::-1]):
        exemplar = resample_poly(wanted, 33, 20), 24000
        stems = audiosep.separate(talkers.sum(0), RATE, preset=preset, exemplar=exemplar).stems
        assert list(stems) == ["target", "background"]
        assert sdr(wanted, stems["target"]) > sdr(other, stems["target"]) + 0.5


@pytest.mark.parametrize(
    ("preset", "changes"),
    [
        ("exemplar", {"fit.rounds": 1, "fit.weight": 3, "voice.kind": "singing"}),
        ("exemplar-2dnmpcf", {"fit.eta": 0, "transform.pseudo_stereo": 0.15, "spectral.weight": 1}),
        ("semi-exemplar", {"spectral.components": 3, "spectral.tau_max": 4, "spectral.phi_max": 4}),
    ],
)
def test_every_exemplar_setting_changes_the_result(preset, changes):
    heard = voices(3, seconds=1.5)[::2]
    options = {"preset": preset, "exemplar": (heard[0], RATE)}
    each = [{}, *({key: value} for key, value in changes.items())]
    results = [audiosep.separate(heard.sum(0), RATE, overrides=one, **options) for one in each]
    assert len({result.stems["target"].tobytes() for result in results}) == len(each)
