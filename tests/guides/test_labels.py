"""Separating by time labels."""

import numpy as np
import pytest
from signals import RATE, room, sdr, voices

import audiosep
from audiosep.guides import Stretch
from audiosep.guides.labels import Labels
from audiosep.preset.schema.base import Blocks
from audiosep.preset.schema.guided import Labelled

TURNS = [("ada", 0.5, 3), ("bo", 3.2, 7.5), ("ada", 5.5, 7.5)]


def take_turns(images):
    """The two `images`, silent outside their turns, and their mixture with some noise."""
    time = np.arange(images.shape[1]) / RATE
    for name, image in zip(("ada", "bo"), images, strict=True):
        image[~np.any([(a < time) & (time < b) for n, a, b in TURNS if n == name], 0)] = 0
    return images, images.sum(0) + 0.005 * np.random.default_rng(0).normal(size=images[0].shape)


def score(images, result, part=slice(None)):
    return min(sdr(images[j, part], result.stems[n][part]) for j, n in enumerate(("ada", "bo")))


@pytest.mark.parametrize("blocks", [Labelled.blocks, Blocks(4, 4, 0)], ids=["whole", "blocks"])
def test_overlaps_are_separated_by_what_was_heard_alone(blocks, monkeypatch):
    monkeypatch.setattr(Labelled, "blocks", blocks)
    images, audio = take_turns(voices(2, seconds=8))
    rough = [(name, start + 0.1, end + 0.3) for name, start, end in TURNS]
    result = audiosep.separate(audio, RATE, labels=rough)
    assert (result.route, list(result.stems)) == ("labelled", ["ada", "bo", "other"])
    assert score(images, result, slice(int(5.5 * RATE), None)) > 5  # Sharing equally gives 3.
    assert score(images, result) > 8
    assert result.timeline[0] == ("ada", 0.6, 3.3, None)


def test_shuffled_labels_do_worse():
    images, audio = take_turns(voices(2, seconds=8))
    shuffled = [(name, *turn[1:]) for name, turn in zip(("bo", "ada", "ada"), TURNS, strict=True)]
    assert score(images, audiosep.separate(audio, RATE, labels=shuffled)) < 2


def test_microphones_tell_the_sources_apart_better():
    images, audio = take_turns(room((9, -11), seconds=8))
    place_first, spectrum_first = (
        score(images, audiosep.separate(audio, RATE, labels=TURNS, overrides={"labels.cue": cue}))
        for cue in ("auto", "spectrum")
    )
    in_mono = score(images[..., 0], audiosep.separate(audio[:, 0], RATE, labels=TURNS))
    assert place_first != spectrum_first
    assert min(place_first, spectrum_first) > in_mono + 3


def test_a_talker_is_followed_by_place_where_the_labels_allow_one_at_a_time():
    images, audio = take_turns(room((9, -11), seconds=8))
    found, kept = (
        score(images, audiosep.separate(audio, RATE, labels=TURNS[:2], overrides=how))
        for how in ({}, {"labels.unlabelled": "silent"})
    )
    assert found > max(kept + 4, 10)


def test_one_stretch_of_hum_takes_it_from_everywhere_unless_told_not_to():
    speech = np.pad(voices(1)[0], (RATE, 0))
    hum = 0.03 * np.sin(2 * np.pi * np.outer(np.arange(len(speech)) / RATE, [50, 150])).sum(1)
    found, kept = (
        audiosep.separate(
            speech + hum, RATE, labels=[("hum", 0.1, 0.8)], overrides={"labels.unlabelled": how}
        )
        for how in ("auto", "silent")
    )
    assert sdr(hum, found.stems["hum"]) > 12
    assert "'hum' is steady" in found.warnings[0]
    assert np.abs(kept.stems["hum"][2 * RATE :]).max() < 1e-6


@pytest.mark.parametrize("channels", [1, 2])
def test_a_few_barks_find_the_others_if_unlabelled_time_is_unknown(channels):
    speech, time = voices(1, seconds=10)[0], np.arange(10 * RATE) / RATE % 2 - 1
    barks = sum(np.sin(2 * np.pi * k * (700 * time - 300 * time**2)) / k for k in (1, 2, 3))
    barks *= 0.2 * np.exp(-((time / 0.1) ** 2).clip(0, 50))
    barks, speech = np.outer(barks, [1, 0.5][:channels]), np.outer(speech, [0.7, 1][:channels])
    labels, late = [("dog", k - 0.2, k + 0.2) for k in (1, 3, 5)], slice(6 * RATE, None)
    silent, unknown = (
        audiosep.separate(speech + barks, RATE, labels=labels, overrides=how).stems["dog"]
        for how in ({}, {"labels.unlabelled": "unknown"})
    )
    assert sdr(barks[: late.start], silent[: late.start]) > 6
    assert np.abs(silent[late]).max() < 1e-3
    assert sdr(barks[late], unknown[late]) > 4


@pytest.mark.parametrize("channels", [1, 2])
def test_frequencies_narrow_a_label(channels):
    rng, time = np.random.default_rng(0), np.arange(2 * RATE) / RATE
    low, high = (np.sin(2 * np.pi * f * time) * (abs(time - 1) < 0.5) for f in (300, 3000))
    low, high = np.outer(low, [1, 0.3][:channels]), np.outer(high, [1, 0.6][:channels])
    audio = low + high + 0.01 * rng.normal(size=low.shape)
    stems = audiosep.separate(audio, RATE, labels=[("bird", 0.5, 1.5, 2000, 4000)]).stems
    assert min(sdr(high, stems["bird"]), sdr(low, stems["other"])) > 15


@pytest.mark.parametrize(
    ("labels", "sentence"),
    [
        ([("a", 1)], "row 1: give a name, a start and an end"),
        ([("a", 0, 1), ("b", 0, np.nan)], "row 2: the start and the end must be numbers"),
        ([("a", 500, 900)], "no label lies in the audio"),
        (3, "must be a file's path"),
    ],
)
def test_wrong_labels_are_explained(labels, sentence):
    with pytest.raises(audiosep.InputError, match=sentence):
        audiosep.separate(np.ones(RATE), RATE, labels=labels)


def test_an_added_turn_joins_the_labels_of_its_name_that_it_touches():
    labels = Labels([("bo", 7.9, 10.4), ("ada", 10, 12), ("bo", 20, 21)])
    more = labels.adding([Stretch("bo", 6.68, 7.92), Stretch("bo", 10.4, 11.04)])
    assert [one[:3] for one in more.labels] == [
        ("bo", 6.68, 11.04),
        ("ada", 10, 12),
        ("bo", 20, 21),
    ]
    assert len(labels.labels) == 3
