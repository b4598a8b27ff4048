"""Rooms: counting, noise, turns, many microphones, and long recordings."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose
from scipy.signal import fftconvolve, resample_poly
from signals import RATE, best_sdr, room, sdr, stems_sdr

import audiosep
from audiosep.tasks.room.stretches import telling_stretches

SLOW = 8000


def conversation(delays, channels=2, turns=6):
    """Turns of 2 s, after a pause of 1.5 s; and a steady noise 15 dB down."""
    images = room(delays, channels, seconds=1.5 + 2 * turns, rate=SLOW)
    turn = (np.arange(images.shape[1]) / SLOW - 1.5) // 2
    for j, image in enumerate(images):
        image[(turn < 0) | (turn % len(delays) != j)] = 0
    noise = np.random.default_rng(0).standard_normal(images.shape[1:])
    return images, 0.18 * images.sum(0).std() * noise


def test_one_talker_comes_back_whole():
    [image] = room((6,))
    assert sdr(image, *audiosep.separate(image, RATE).stems.values()) > 60


@pytest.mark.parametrize("channels", [2, 3])
def test_noise_gets_a_stem_and_the_talkers_their_turns(channels, run):
    images, noise = conversation((5, -4), channels)
    soundfile.write("a.wav", images.sum(0) + noise, SLOW, "FLOAT")
    [report] = json.loads(run("separate", "a.wav", "--json").stdout)["tracks"]
    assert [stem["name"] for stem in report["stems"]] == ["source_1", "source_2", "noise"]
    for j, image in enumerate(images):
        assert sdr(image, soundfile.read(f"separated/a/source_{j + 1}.wav")[0]) > 15
    rows = [line.split() for line in Path("separated/a/speakers.txt").read_text().splitlines()]
    assert [row[2] for row in rows] == 3 * ["source_1", "source_2"]
    assert_allclose([float(row[0]) for row in rows], 1.5 + 2 * np.arange(6), atol=0.4)


def test_a_count_is_kept_with_noise():
    images, noise = conversation((5, -4), turns=2)

    def names(**options):
        quick = {"fit.iterations": 2}
        return list(
            audiosep.separate(images.sum(0) + noise, SLOW, overrides=quick, **options).stems
        )

    assert names(sources=2) == ["source_1", "source_2"]
    assert names(sources=3, preset="meeting") == ["source_1", "source_2", "noise"]


def test_talkers_on_one_path_are_told_apart_by_the_room():
    images, noise = conversation((5, 5), turns=10)
    walls = np.random.default_rng(0).normal(0, 0.06, (2, 300, 2))  # Early reflections, from 4 ms.
    walls[:, :32], walls[:, 0] = 0, 1
    images = fftconvolve(images, walls, axes=1)[:, : len(noise)]
    result = audiosep.separate(images.sum(0) + noise / 30, SLOW)
    assert len(result.stems) == 2
    assert best_sdr(images, result) > 10


def test_32_microphones():
    images = room((2, -2), channels=32, seconds=4, rate=SLOW)
    assert stems_sdr(images, audiosep.separate(images.sum(0), SLOW, sources=2)).min() > 10


def test_the_band_above_8_khz_stays_with_its_talker():
    images = resample_poly(conversation((5, -4), turns=2)[0], 6, 1, axis=1)
    images += 0.1 * images * np.cos(np.pi * 0.6 * np.arange(images.shape[1]))[:, None]
    stems = audiosep.separate(images.sum(0), 6 * SLOW, sources=2).stems.values()
    for image, stem in zip(images, stems, strict=True):
        assert sdr(*(np.diff(one, 8, axis=0) for one in (image, stem))) > 8


def test_a_talker_who_speaks_for_seconds_in_minutes_is_heard():
    images = room((5, -4, 0), seconds=20, rate=SLOW)
    talk = np.concatenate([*(8 * [*images[:2]]), images[2, : 6 * SLOW], *images[:2]]).T
    chosen = telling_stretches(talk.astype(np.float32), SLOW, [0, 1], 6)
    assert any(319 * SLOW <= span.start <= 324 * SLOW for span in chosen)


def test_level_differences_on_many_channels_and_an_echo_choose_their_routes():
    left, right = room((0, 0))[..., 0]
    call = np.c_[left, right + 0.2 * np.roll(left, 960)]
    assert audiosep.separate(call, RATE, overrides={"fit.iterations": 1}).route == "room"
    wash = 0.02 * np.random.default_rng(0).standard_normal((len(left), 5)) * [0.1, 0.1, 0, 1, 1]
    film = np.outer(left, [1, 1, 0.3, 0, 0]) + np.outer(right, [0, 0, 1, 0, 0]) + wash
    result = audiosep.separate(film, RATE, overrides={"fit.iterations": 1})
    assert result.route == "panned"


@pytest.mark.parametrize("setting", [{"spatial.rank": 1}, {"start.method": "hierarchical"}])
def test_the_general_models_keys_still_work(setting):
    """Any such key hands the work to `gaussian`. That alone moves the stems, so compare there."""
    audio, general = room(seconds=1).sum(0), {"method": "gaussian"}
    usual, wanted, changed = (
        audiosep.separate(audio, RATE, preset="room", sources=3, overrides=one).stems["source_1"]
        for one in (general, general | setting, setting)
    )
    assert_allclose(changed, wanted, atol=1e-6)
    assert sdr(usual, changed) < 40
