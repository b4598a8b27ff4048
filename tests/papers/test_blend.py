"""Mixing fitted stems with rough ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from signals import RATE, panned

import audiosep
from audiosep.papers.blend import blend
from audiosep.run import Findings, Stems


def stems(names, seed):
    """Random stems that add up to one."""
    audio = np.random.default_rng(seed).random((len(names), 2, 9))
    return Stems(audio / audio.sum(0), Findings(), list(names))


@pytest.mark.parametrize(("own", "given"), [("ab", "ba"), ("abc", "ax"), ("ab", "abx")])
def test_the_stems_keep_their_sum_whatever_the_rough_ones_are_called(own, given):
    fitted, rough = stems(own, 0), stems(given, 1)
    mixed = blend(fitted, rough, 0.25).audio
    assert_allclose(mixed.sum(0), 1)
    if len(given) == 2:
        assert_allclose(mixed[0], 0.75 * fitted.audio[0] + 0.25 * rough.audio[given.index("a")])


def test_a_fasst_preset_takes_its_share_of_the_rough_stems():
    images = panned((45, 80), seconds=1)
    options = {"guide": {"accompaniment": images[1], "vocals": images[0]}}

    def voice(share):
        options["overrides"] = {"fit.iterations": 2, "filter.rough_share": share}
        result = audiosep.separate(images.sum(0), RATE, preset="fasst-voice-guitar", **options)
        return result.stems["vocals"]

    assert_allclose(voice(0.5), (voice(0) + images[0]) / 2, atol=1e-3)
