"""What `auto` chooses."""

import numpy as np
import pytest
from signals import RATE, panned, room, stems_sdr, voices

import audiosep


@pytest.mark.parametrize(
    ("images", "route", "least"),
    [(panned(), "panned", 15), (room(), "room", 8), (room(channels=4), "room", 10)],
    ids=["panned", "room", "array"],
)
def test_auto_routes_counts_and_separates_left_to_right(images, route, least):
    result = audiosep.separate(images.sum(0), RATE)
    assert result.route == route
    assert list(result.stems) == list(result.positions) == ["source_1", "source_2", "source_3"]
    assert stems_sdr(images, result).min() > least


def test_a_produced_mix_is_not_taken_for_a_room():
    rng = np.random.default_rng(0)
    audio = voices().sum(0)[:, None] + 0.002 * rng.standard_normal((4 * RATE, 2))
    assert audiosep.separate(audio, RATE).route == "vocals"
    assert audiosep.separate(audio, RATE, sources=2).route == "timbre"


@pytest.mark.parametrize("preset", ["panned", "room", "timbre"])
@pytest.mark.parametrize("suited", ["panned", "room", "timbre"])
def test_a_preset_that_does_not_suit_names_the_one_that_does(preset, suited):
    audio = {"panned": panned, "room": room, "timbre": voices}[suited](seconds=2).sum(0)
    result = audiosep.separate(audio, RATE, preset=preset, overrides={"fit.iterations": 1})
    assert [text.split("'")[1] for text in result.warnings] == [suited] * (preset != suited)
