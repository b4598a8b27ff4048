"""Who speaks when, on one microphone. Made voices would prove nothing, so most need the corpus."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.signal import fftconvolve, resample_poly
from signals import RATE, best_sdr, sdr

import audiosep
from audiosep.decision import Decision
from audiosep.models.spatial import Tdoas
from audiosep.preset.schema.base import Blocks
from audiosep.preset.schema.room import Interview
from audiosep.tasks.room import count
from benchmarks.quality.interviews import turn_error

TURNS = [(0, 0.5, 5), (1, 5.3, 10), (0, 9.3, 14), (1, 14.4, 19), (0, 19.3, 23), (1, 23.2, 27)]


@pytest.fixture
def talk(shared):
    """Two talkers, and their mixture with some noise."""
    images = np.zeros((2, 28 * RATE))
    for j, name in enumerate(("bdl", "slt")):
        voice = np.resize(soundfile.read(shared / f"field/studio/{name}.flac")[0], 28 * RATE)
        for _, start, end in TURNS[j::2]:
            span = slice(int(start * RATE), int(end * RATE))
            images[j, span] = 0.05 * voice[span] / voice.std()
    return images, images.sum(0) + np.random.default_rng(0).normal(0, 0.002, 28 * RATE)


@pytest.mark.parametrize("blocks", [Interview.blocks, Blocks(10, 10, 0)], ids=["whole", "blocks"])
def test_each_talker_gets_a_stem_and_named_turns(talk, blocks, monkeypatch):
    monkeypatch.setattr(Interview, "blocks", blocks)
    images, mixture = talk
    result = audiosep.separate(mixture, RATE, preset="meeting")
    assert list(result.stems) == ["source_1", "source_2", "noise"]
    assert min(map(sdr, images, result.stems.values())) > 10
    assert sdr(mixture, sum(result.stems.values())) > 60
    assert turn_error(TURNS, result.timeline) < 0.15
    assert not result.warnings
    name, start, end, pitch = first = result.timeline[0]
    assert (first.name, first.start, first.end, first.pitch) == (name, start, end, pitch)


def test_pyannote_reads_the_turns_of_near_copies_at_another_rate_and_agrees(talk, run):
    metrics = pytest.importorskip("pyannote.metrics.diarization")
    from pyannote.core import Annotation, Segment, Timeline
    from pyannote.database.util import load_rttm

    fast = resample_poly(talk[1], 3, 2)
    copy = fast + np.random.default_rng(1).normal(0, 2e-4, len(fast))
    soundfile.write("a.wav", np.c_[fast, copy], 24_000)
    assert run("separate", "a.wav", "-p", "meeting").exit_code == 0
    true = Annotation()
    for j, start, end in TURNS:
        true[Segment(start, end)] = str(j)
    found, whole = load_rttm("separated/a/speakers.rttm")["a"], Timeline([Segment(0, 28)])
    rows = [line.split() for line in Path("separated/a/speakers.txt").read_text().splitlines()]
    own = turn_error(TURNS, [(name, float(start), float(end)) for start, end, name in rows])
    assert metrics.DiarizationErrorRate()(true, found, uem=whole) == pytest.approx(own, abs=1e-3)
    assert own < 0.15


def test_one_talker_is_one_and_two_of_them_are_too_alike(talk):
    alone = talk[1] - talk[0][1]
    assert list(audiosep.separate(alone, RATE, preset="meeting").stems) == ["source_1", "noise"]
    forced = audiosep.separate(alone, RATE, preset="meeting", sources=3)
    assert len(forced.stems) == 3
    assert "too alike" in forced.doubts[0]


def test_a_brief_voice_is_doubted(talk):
    result = audiosep.separate(talk[1][: 8 * RATE], RATE, preset="meeting", sources=3)
    assert any("Too little is heard" in doubt and "source_2" in doubt for doubt in result.doubts)


def test_the_stems_may_share_the_noise(talk):
    images, mixture = talk
    result = audiosep.separate(mixture, RATE, preset="meeting", overrides={"noise": "shared"})
    assert list(result.stems) == ["source_1", "source_2"]
    assert best_sdr(images, result) > 10


def test_labels_for_a_part_name_the_talkers_and_the_rest_is_found(talk):
    (images, mixture), labels = talk, [("bo", 5.3, 9), ("al", 0.5, 5)]
    found = audiosep.separate(mixture, RATE, labels=labels)
    assert min(sdr(images[0], found.stems["al"]), sdr(images[1], found.stems["bo"])) > 10
    assert found.turns and "cover only a part" in found.warnings[0]
    kept = audiosep.separate(
        mixture, RATE, labels=labels, overrides={"labels.unlabelled": "silent"}
    )
    assert sdr(images[0], kept.stems["al"]) < 4


def test_a_lone_name_is_followed_only_if_it_is_said_to_be_a_talker(talk):
    (images, mixture), labels = talk, [("al", 0.5, 5)]
    assert "labels.unlabelled=talk" in audiosep.separate(mixture, RATE, labels=labels).warnings[0]
    found = audiosep.separate(mixture, RATE, labels=labels, overrides={"labels.unlabelled": "talk"})
    assert sdr(images[0], found.stems["al"]) > 8


def test_a_call_with_a_side_each_has_turns(talk):
    lines = np.random.default_rng(0).normal(0, 0.012, talk[0].T.shape)
    result = audiosep.separate(talk[0].T + lines, RATE, preset="panned", sources=2)
    assert result.turns and turn_error(TURNS, result.timeline) < 0.15


@pytest.mark.parametrize("shape", [(3 * RATE,), (3 * RATE, 3), (100,)], ids=str)
def test_noise_has_no_turns(shape):
    noise = np.random.default_rng(0).normal(size=shape)
    result = audiosep.separate(noise, RATE, preset="meeting", sources=2)
    assert list(result.stems) == ["source_1", "noise"]
    assert not result.timeline
    assert "The noise is one of the 2 stems, so 1 is a talker." in result.warnings


def test_with_no_preset_several_talkers_are_said_to_be_there_and_a_count_parts_them(talk):
    images, mixture = talk
    several, one = (audiosep.separate(audio, RATE) for audio in (mixture, mixture - images[1]))
    assert list(several.stems) == ["vocals", "accompaniment"]
    assert "meeting" in several.warnings[0]
    assert not one.warnings
    assert best_sdr(images, audiosep.separate(mixture, RATE, sources=2)) > 10


def test_a_meeting_that_is_taken_for_a_mix_is_said_to_hold_several(talk, monkeypatch):
    mix = Decision("room or mix", {"mix": 1.0}, "a mistake")
    monkeypatch.setattr("audiosep.starts.auto.room_or_mix", lambda *_: mix)
    other = np.roll(talk[0][0], 9) + np.roll(talk[0][1], -7)
    result = audiosep.separate(np.c_[talk[1], other], RATE)
    assert result.route == "denoise"
    assert "if these are microphones in a room" in result.warnings[0]


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not installed")
def test_copies_that_a_low_bit_rate_has_made_unlike_are_still_one_microphone(talk, run):
    soundfile.write("a.wav", resample_poly(talk[1], 3, 1)[:, None] * [1, 1], 48_000)
    encode = "ffmpeg -v error -i a.wav -b:a 64k -aac_ms 0 -aac_is 0 a.m4a"
    subprocess.run(encode.split(), check=True)
    assert run("separate", "a.m4a", "-p", "meeting").stderr == ""
    assert len([*Path("separated/a").glob("source_*")]) == 2
    assert "-p meeting" in run("separate", "a.m4a", "-o", "plain").stderr


@pytest.mark.parametrize("step", [1, -1], ids=["in order", "reversed"])
def test_two_talkers_at_one_place_before_several_microphones_are_split_by_voice(
    talk, step, monkeypatch
):
    # Their delays tie, so rounding would decide who is first.
    monkeypatch.setattr(Tdoas, "left_to_right", lambda paths: np.arange(len(paths.delays))[::step])
    rng = np.random.default_rng(0)
    response = 0.02 * rng.standard_normal((2400, 3)) * np.exp(-np.arange(2400) / 500)[:, None]
    response[[10, 14, 18], range(3)] = 1
    images = fftconvolve(talk[0][..., None], response[None], axes=1)[:, : talk[0].shape[1]]
    result = audiosep.separate(images.sum(0) + rng.normal(0, 0.002, images.shape[1:]), RATE)
    assert {turn.name for turn in result.timeline} == {"source_1", "source_2"}
    assert turn_error(TURNS, result.timeline) < 0.16
    assert best_sdr(images, result) > 7  # Sharing equally gives 3.


def test_two_places_are_one_talker_if_they_are_unsure_and_the_voice_is_surely_one(
    talk, monkeypatch
):
    def twice(*arguments):
        return diarize(*arguments).taking([0, 0])._replace(several=0.5)

    diarize, alone = count.diarize, talk[1] - talk[0][1]
    monkeypatch.setattr(count, "diarize", twice)
    hiss = np.random.default_rng(0).normal(0, 0.002, (len(alone), 2))
    result = audiosep.separate(np.c_[alone, np.roll(alone, 5)] + hiss, RATE, preset="room")
    [how_many] = [one for one in result.decisions if one["question"] == "how many talkers"]
    assert (how_many["answer"], how_many["basis"]) == (1, "their places and their voices")
