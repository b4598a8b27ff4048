"""People who take turns, walk, change seats or talk at once; each decision on both sides."""

import json
import threading
from pathlib import Path

import numpy as np
import pytest
import soundfile
from signals import RATE, best_sdr, room, voices

import audiosep
from audiosep.preset.schema.base import Blocks
from audiosep.preset.schema.room import Room
from audiosep.runtime import threads
from audiosep.tasks.room import count

QUICK = {"fit.iterations": 3, "fit.rounds": 1}


def moving(voice, delays, seed):
    """On two microphones, the second `delays` samples late at each segment, with a faint tail."""
    rng, time = np.random.default_rng(seed), np.arange(len(voice))
    fine = np.fft.irfft(np.fft.rfft(voice), 8 * len(voice)) * 8
    direct = np.c_[voice, np.interp(8 * (time - delays), np.arange(len(fine)), fine)]
    tails = 0.015 * rng.standard_normal((1600, 2)) * np.exp(-np.arange(1600) / 300)[:, None]
    tails[:100] = 0
    echo = np.fft.rfft(voice)[:, None] * np.fft.rfft(tails, len(voice), axis=0)
    return direct + np.fft.irfft(echo, len(voice), axis=0)


def scene(places, turns, seed=0):
    """Images and mixture. `places` are functions of seconds, and `turns` say who has each 3 s."""
    sounds = voices(2 * len(places), seconds=1.5 + 3 * len(turns), seed=seed)[::2]
    seconds = np.arange(sounds.shape[1]) / RATE
    speaking = np.r_[-1, turns][(seconds / 3 + 0.5).astype(int)]
    images = np.array(
        [moving(one * (speaking == j), places[j](seconds), j) for j, one in enumerate(sounds)]
    )
    noise = np.random.default_rng(seed).standard_normal(images.shape[1:])
    return images, images.sum(0) + 0.002 * noise


def answers(result):
    return {one["question"]: one["answer"] for one in result.decisions}


@pytest.mark.parametrize("seed", range(2))
def test_a_walker_is_one_talker_whose_way_is_reported(seed):
    images, mixture = scene([lambda t: 1 + t / 2, lambda t: -6], [0, 1, 0, 1, 0], seed)
    result = audiosep.separate(mixture, RATE, overrides=QUICK)
    assert answers(result)["how many talkers"] == 2
    assert best_sdr(images, result) > 12
    walker, seated = result.positions.values()
    assert "path" not in seated
    errors = [16 * np.diff(one["delays_ms"])[0] - 1 - one["seconds"] / 2 for one in walker["path"]]
    assert len(errors) > 5 and np.median(np.abs(errors)) < 0.5
    assert not result.doubts


def test_the_page_draws_a_walk(run):
    pytest.importorskip("matplotlib")
    soundfile.write("a.wav", scene([lambda t: t - 5], [0, 0, 0])[1], RATE, "FLOAT")
    [report] = json.loads(run("separate", "a.wav", "--html", "--json").stdout)["tracks"]
    assert [stem["name"] for stem in report["stems"] if "path" in stem] == ["source_1"]
    assert "positions in time" in Path("separated/a/report.html").read_text()


def test_a_change_of_seat_and_a_late_arrival_keep_one_stem_each(monkeypatch):
    monkeypatch.setattr(Room, "blocks", Blocks(20, 20, 0))
    monkeypatch.setattr(count, "_SECTION_SECONDS", 18)
    places = [lambda t: np.where(t < 20, 7, 3), lambda t: -7, lambda t: -2]
    images, mixture = scene(places, 6 * [0, 1] + 2 * [2, 0, 1])
    result = audiosep.separate(mixture, RATE, overrides=QUICK)
    assert answers(result)["how many talkers"] == 3
    assert best_sdr(images, result) > 15


def test_a_long_meeting_on_an_array_is_the_same_with_its_blocks_side_by_side(monkeypatch):
    monkeypatch.setattr(Room, "blocks", Blocks(10, 10, 0, side_by_side=2))
    monkeypatch.setattr(count, "_SECTION_SECONDS", 14)
    monkeypatch.setattr(threads, "_state", threading.local())
    images = room((3, -3), channels=6, seconds=30)
    turns = (np.arange(images.shape[1]) / RATE - 1.5) // 3
    images *= np.array([(turns >= 0) & (turns % 2 == j) for j in range(2)])[..., None]
    mixture = images.sum(0) + 0.002 * np.random.default_rng(0).standard_normal(images.shape[1:])
    results = []
    for cores in (1, 2):
        threads.limit(cores)
        results.append(audiosep.separate(mixture, RATE, overrides=QUICK))
    assert best_sdr(images, results[0]) > 15
    assert np.array_equal(*(list(one.stems.values()) for one in results))


def test_two_who_walk_and_talk_at_once():
    seconds = np.arange(12 * RATE) / RATE
    ways = 8 - seconds / 2, -2 - seconds / 2
    images = np.array(
        [moving(*one, j) for j, one in enumerate(zip(voices(2, 12), ways, strict=True))]
    )
    result = audiosep.separate(images.sum(0), RATE, overrides=QUICK)
    assert (
        answers(result).items() >= {"seated or walking": "walking", "how many talkers": 2}.items()
    )
    assert best_sdr(images, result) > 9


@pytest.mark.parametrize("talkers", [1, 2])
def test_a_loud_echo_is_no_talker(talkers):
    images = room((5, -4)[:talkers], seconds=8)
    images[0] += 0.7 * np.c_[np.roll(images[0, :, 0], 30), np.roll(images[0, :, 1], 39)]
    result = audiosep.separate(images.sum(0), RATE, overrides=QUICK)
    assert answers(result)["how many talkers"] == talkers
    assert answers(result)["in turn or at once"] == ["in turn", "at once"][talkers - 1]


@pytest.mark.parametrize(("level", "answer"), [(0, "quiet"), (0.01, "noisy")])
def test_noise_is_decided_with_its_runner_up(level, answer):
    [image], _ = scene([lambda t: 4], [0, 0])
    noise = (level + 1e-5) * np.random.default_rng(0).standard_normal(image.shape)
    result = audiosep.separate(image + noise, RATE, overrides=QUICK)
    [decision] = [one for one in result.decisions if one["question"] == "noisy or quiet"]
    assert (decision["answer"], "noise" in result.stems) == (answer, answer == "noisy")
    assert decision["runner_up"] not in (None, answer)
    assert decision["chance"] + decision["runner_up_chance"] == pytest.approx(1)


@pytest.mark.parametrize("kind", ["notes", "talk"])
def test_instruments_are_told_from_talkers_and_their_count_is_doubted(kind):
    pitches = np.random.default_rng(0).uniform(150, 500, (2, 6)).repeat(RATE, axis=1)
    notes = sum(np.sin(2 * np.pi * k * pitches.cumsum(1) / RATE) / k for k in range(1, 12))
    sounds = notes if kind == "notes" else voices(2, 6)
    mixture = moving(sounds[0], 5, 0) + moving(sounds[1], -4, 1)
    result = audiosep.separate(mixture, RATE, preset="room", overrides=QUICK)
    assert (answers(result)["notes or talk"], bool(result.doubts)) == (kind, kind == "notes")


@pytest.mark.parametrize("name", ["1_echo", "2_echo", "3_echo", "1_walker"])
def test_real_rooms_are_counted(name, shared):
    audio, rate = soundfile.read(shared / "real" / f"{name}.flac")
    short = QUICK | {"fit.iterations": 1, "transform.windows_ms": [128]}
    assert answers(audiosep.separate(audio, rate, overrides=short))["how many talkers"] == int(
        name[0]
    )


def test_a_murky_result_is_doubted_and_a_clear_one_is_not():
    clear = room((5, -4)).sum(0)
    murky = room((0, 0, 0)).sum(0)
    for audio, talkers, doubted in ((clear, 2, False), (murky, 3, True)):
        result = audiosep.separate(audio, RATE, preset="room", sources=talkers, overrides=QUICK)
        assert any("still share" in doubt for doubt in result.doubts) == doubted


@pytest.mark.parametrize("in_blocks", [False, True])
@pytest.mark.parametrize("others", [0, 1])
def test_a_talker_who_was_counted_twice_is_joined_after_the_fit(others, in_blocks, monkeypatch):
    def twice(*arguments):
        talk = diarize(*arguments)
        rows = [*range(len(talk.talkers)), 0]
        return talk.taking(rows)._replace(several=np.inf, huddled=[not j for j in rows])

    if in_blocks:
        monkeypatch.setattr(Room, "blocks", Blocks(8, 8, 0))
    diarize = count.diarize
    monkeypatch.setattr(count, "diarize", twice)
    images, mixture = scene([lambda t: 4, lambda t: -4][: 1 + others], 2 * [0, others])
    result = audiosep.separate(mixture, RATE, overrides=QUICK)
    assert answers(result)["how many talkers"] == len(images) == len(result.positions)
    assert best_sdr(images, result) > 15
    assert [f"may be {len(images) + 1}" in doubt for doubt in result.doubts] == [True]


@pytest.mark.parametrize("channels", [2, 4])
def test_a_block_without_a_pause_keeps_its_speech(channels, monkeypatch):
    monkeypatch.setattr(Room, "blocks", Blocks(12, 12, 0))
    images = room((4, -4), channels, seconds=23)
    turns = (np.arange(images.shape[1]) / RATE - 2) // 3
    images *= np.array([(turns >= 0) & (turns % 2 == j) for j in range(2)])[..., None]
    mixture = images.sum(0) + 0.002 * np.random.default_rng(0).standard_normal(images.shape[1:])
    noise = audiosep.separate(mixture, RATE, overrides=QUICK).stems["noise"]
    assert noise[13 * RATE :].std() < 1.5 * 0.002


def test_a_talker_is_silent_in_the_middle_of_anothers_turn():
    images, mixture = scene([lambda t: 3, lambda t: -3], [0, 1, 0, 1])
    stem = audiosep.separate(mixture, RATE, overrides=QUICK).stems["source_1"]
    middle = slice(int(5.6 * RATE), int(6.4 * RATE))
    assert np.sum(stem[middle] ** 2) < 1e-6 * np.sum(images[1, middle] ** 2)
