"""What `auto` chooses."""

import numpy as np
import pytest
from scipy.signal import fftconvolve
from signals import RATE, panned, room, sdr, stems_sdr, voices

import audiosep
from audiosep.decision import Decision
from audiosep.starts import auto
from audiosep.tasks import speech
from audiosep.tasks.speech.or_song import speech_or_song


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
    assert audiosep.separate(audio, RATE).route == "denoise"
    assert audiosep.separate(audio, RATE, sources=2).route == "timbre"


@pytest.mark.parametrize("preset", ["panned", "room", "timbre"])
@pytest.mark.parametrize("suited", ["panned", "room", "timbre"])
def test_a_preset_that_does_not_suit_names_the_one_that_does(preset, suited):
    audio = {"panned": panned, "room": room, "timbre": voices}[suited](seconds=2).sum(0)
    result = audiosep.separate(audio, RATE, preset=preset, overrides={"fit.iterations": 1})
    named = [text.split("'")[1] for text in result.warnings if "suits" in text]
    assert named == [suited] * (preset != suited)


def tune(seconds=4):
    """Notes of half a second, in a scale."""
    notes = np.random.default_rng(0).choice([0, 2, 4, 5, 7, 9], 2 * seconds).repeat(RATE // 2)
    phase = 2 * np.pi * np.cumsum(220 * 2 ** (notes / 12)) / RATE
    return 0.05 * sum(np.sin(k * phase) / k for k in range(1, 9))


def drums(seconds):
    time = np.arange(seconds * RATE) / RATE
    return 0.3 * np.random.default_rng(0).standard_normal(len(time)) * np.exp(-30 * (time % 0.4))


@pytest.mark.parametrize(
    ("audio", "route", "word"),
    [(voices(1)[0], "denoise", "speech"), (tune(), "vocals", "song")],
    ids=["speech", "song"],
)
def test_auto_says_whether_it_hears_speech_or_song_and_keeps_the_names(audio, route, word):
    result = audiosep.separate(audio, RATE)
    assert (result.route, list(result.stems)) == (route, ["vocals", "accompaniment"])
    assert result.reason.endswith(word)


@pytest.mark.parametrize("seed", range(2))
def test_talk_over_quiet_music_speech_or_song_and_talk_over_a_loud_beat_is_song(seed):
    talk = voices(1, 8, seed=seed)
    assert speech_or_song(talk + 0.2 * tune(8), RATE, [0]).best == "speech"
    assert speech_or_song(talk + drums(8), RATE, [0]).best == "song"


def test_the_kind_of_voice_can_be_given():
    result = audiosep.separate(voices(1, 2)[0], RATE, overrides={"voice.kind": "singing"})
    assert result.route == "vocals"


@pytest.mark.parametrize("options", [{"sources": 2}, {"preset": "timbre"}], ids=str)
def test_talkers_in_mono_are_told_what_would_help(options):
    def said(audio):
        result = audiosep.separate(audio, RATE, overrides={"fit.iterations": 1}, **options)
        return " ".join([result.reason, *result.warnings])

    advice = said(voices(2, 2).sum(0))
    assert "`bases`" in advice
    assert "`labels`" in advice
    assert "`bases`" not in said(tune(2))


@pytest.mark.parametrize("seed", range(2))
def test_a_mix_stays_one_however_wide_and_a_room_stays_a_room(seed):
    rng, sound = np.random.default_rng(seed), tune(6) + drums(6) / 3
    tails = rng.standard_normal((8000, 2)) * np.exp(-np.arange(8000) / 1500)[:, None]
    wet = fftconvolve(sound[:, None], tails / np.linalg.norm(tails, axis=0), axes=0)[: len(sound)]
    for delay, answer, route in ((0, "mix", "vocals"), (4, "room", "room")):
        audio = np.c_[sound, np.roll(sound, delay)] + 0.8 * wet
        result = audiosep.separate(audio, RATE)
        assert (result.decisions[0]["answer"], result.route) == (answer, route)


def test_a_singer_on_one_side_is_a_song_unless_sources_are_asked_for():
    audio = np.outer(tune(), [0.1, 1]) + np.outer(drums(4), [1, 0.1])
    result = audiosep.separate(audio, RATE)
    assert list(result.stems) == ["vocals", "accompaniment"]
    assert any("panned" in doubt for doubt in result.doubts)
    quick = {"overrides": {"fit.iterations": 1}}
    assert audiosep.separate(audio, RATE, sources=2, **quick).route == "panned"
    assert audiosep.separate(panned((6, 84)).sum(0), RATE, **quick).route == "panned"


@pytest.mark.parametrize(("sung", "route"), [(True, "vocals"), (False, "panned")])
def test_three_panned_parts_are_a_song_only_if_somebody_sings(sung, route, monkeypatch):
    monkeypatch.setattr(auto, "_BARE", 2)
    time = np.arange(4 * RATE) / RATE
    phase = 2 * np.pi * np.cumsum(300 * 2 ** (np.sin(2 * time) / 4 + np.sin(35 * time) / 30)) / RATE
    held = 2 * np.pi * 82 * time
    third = 0.05 * sum(np.sin(k * (phase if sung else held)) / k for k in range(1, 9))
    audio = np.c_[tune(), drums(4), third] @ np.array([[1, 0.2], [0.2, 1], [0.7, 0.7]])
    assert audiosep.separate(audio, RATE).route == route


@pytest.mark.parametrize(("chance", "route"), [(0.8, "vocals"), (0.995, "room")])
def test_music_that_is_not_surely_in_a_room_is_a_song(monkeypatch, chance, route):
    guess = Decision("room or mix", {"room": chance, "mix": 1 - chance}, "")
    monkeypatch.setattr(auto, "room_or_mix", lambda *_: guess)
    result = audiosep.separate(np.c_[tune(), np.roll(tune(), 9)] + drums(4)[:, None] / 9, RATE)
    assert result.route == route
    assert any("may be a room" in doubt for doubt in result.doubts) == (route == "vocals")


def test_a_close_call_blends_both_routes_and_says_so(monkeypatch):
    audio, even = voices(1, 3)[0] + tune(3), {"speech": np.log(0.6), "song": np.log(0.4)}
    monkeypatch.setattr(speech, "speech_or_song", lambda *_: Decision.weighing("kind", even, ""))
    result = audiosep.separate(audio, RATE)
    spoken, sung = (
        next(iter(audiosep.separate(audio, RATE, preset=name).stems.values()))
        for name in ("denoise", "vocals")
    )
    assert sdr(0.6 * spoken + 0.4 * sung, result.stems["vocals"]) > 10 + sdr(spoken, sung)
    assert any("speech or a song" in doubt for doubt in result.doubts)
    again = audiosep.separate(audio, RATE, preset=result.preset)
    assert np.array_equal(again.stems["vocals"], result.stems["vocals"])
