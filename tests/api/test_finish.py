import math

import numpy as np
import pytest
import soundfile
from close import record, talk
from numpy.testing import assert_allclose
from outside import ebur128, needs_ffmpeg
from signals import RATE, panned, sdr, voices

import audiosep


def test_a_remix_and_clips_of_a_separation():
    mixture = panned(seconds=2).sum(0)
    result = audiosep.separate(mixture, RATE, labels=[("Ada", 0, 1), ("Bo", 1, 2)])
    stems = result.stems
    remix = result.remix({"ada": -math.inf, "Bo": 20})
    assert_allclose(remix, mixture - stems["Ada"] + 9 * stems["Bo"], atol=1e-5)
    _, (name, start, end, audio) = result.clips()
    assert (name, start, end) == ("Bo", 1, 2) and np.array_equal(audio, stems["Bo"][RATE:])
    with pytest.raises(audiosep.PresetError, match="choose from Ada, Bo"):
        result.remix({"Cy": 0})


@needs_ffmpeg
def test_audio_is_finished_alike_in_memory_and_in_a_file(run):
    asked = {"loudness": -23, "to_rate": 22050, "mono": True}
    done = audiosep.finish(mixture := panned(seconds=2).sum(0), RATE, **asked)
    audiosep.finish(mixture, RATE, **asked, to="a.wav")
    assert_allclose(soundfile.read("a.wav")[0], done.audio)
    assert (done.loudness, done.true_peak) == pytest.approx(ebur128("a.wav"), abs=0.15)
    assert (done.loudness, done.rate, done.audio.shape) == (-23, 22050, (44100,))
    with pytest.raises(audiosep.OutputError, match="is an input"):
        audiosep.finish(mixture, RATE, to="a.wav", source="a.wav", force=True)


def test_silence_a_click_and_a_loudness_out_of_reach():
    assert "nearly empty" in audiosep.finish(np.zeros(9), RATE, loudness=-16).warnings[0]
    clicks = audiosep.finish(1.0 * (np.arange(RATE) % 4000 == 9), RATE, loudness=-5)
    assert clicks.true_peak < -1 and "as near to -5 as its peaks allow" in clicks.warnings[-1]
    assert audiosep.finish([0, 4.0], RATE).audio.tolist() == [0, 1]


def test_each_further_step_is_that_preset_on_each_track():
    tracks = record(voices(2, 2), rate=RATE).T + 0.01 * np.random.default_rng(0).normal(
        size=(2 * RATE, 2)
    )
    meant = audiosep.debleed(tracks, RATE).tracks["track_2"]
    for preset, stem in (("dereverb", "dry"), ("denoise", "speech")):
        meant = audiosep.separate(meant, RATE, preset=preset).stems[stem]
    found = audiosep.debleed(tracks, RATE, denoise=True, dereverb=True).tracks["track_2"]
    assert_allclose(found, meant, atol=1e-6)


def test_a_mixdown_is_in_step_and_as_wide_as_the_widest_track():
    host, guest = record(true := talk(2, 8))
    tracks = {"host": np.c_[host, host], "guest": 0.5 * guest[1000:]}
    mixdown = audiosep.debleed(tracks, 2000, mixdown="as recorded").mixdown
    assert sdr(([1, 0.5] @ true)[1000:], mixdown[1000:, 1]) > 12
