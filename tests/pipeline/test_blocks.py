"""Recordings that are separated in blocks."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose
from signals import panned, room, sdr, voices

import audiosep
from audiosep.pipeline import blocks
from audiosep.runtime import signal


def test_blocks_cover_everything_and_join_without_a_seam():
    spans = blocks.spans(1003, 300, 50)
    joined = np.concatenate(list(blocks.crossfade((np.arange(1003.0)[span] for span in spans), 50)))
    assert_allclose(joined, np.arange(1003))
    steps = (np.full(span.stop - span.start, k % 2, float) for k, span in enumerate(spans))
    assert np.abs(np.diff(np.concatenate(list(blocks.crossfade(steps, 50))))).max() < 0.04


@pytest.mark.parametrize(("make", "least"), [(panned, 12), (room, 6)])
def test_a_source_keeps_its_stem_through_a_long_silence(make, least):
    rate = 4000
    images = make(seconds=130, rate=rate)
    images[0, 12 * rate : 118 * rate] = 0
    images[2, : 70 * rate] = 0
    result = audiosep.separate(images.sum(0), rate, sources=3, overrides={"fit.iterations": 6})
    stems = np.stack(list(result.stems.values()))
    assert_allclose(stems.sum(0), images.sum(0), atol=1e-5)
    for start in range(0, 130 * rate, 10 * rate):
        for image, stem in zip(
            *(one[:, start : start + 10 * rate] for one in (images, stems)), strict=True
        ):
            assert sdr(image, stem) > least if image.any() else stem.std() < 0.015


def test_a_long_file_goes_through_the_command_and_is_scored_in_pieces(run, monkeypatch):
    rate = 4000
    [speech] = voices(1, seconds=70, rate=rate)
    noise = 0.05 * np.random.default_rng(0).standard_normal(len(speech))
    Path("ref").mkdir()
    for name, audio in (("ref/speech", speech), ("ref/noise", noise), ("mix", speech + noise)):
        soundfile.write(f"{name}.wav", audio, rate, "FLOAT")
    assert run("separate", "mix.wav", "-p", "denoise", "--html").exit_code == 0
    assert sdr(speech, soundfile.read("separated/mix/speech.wav")[0]) > 5
    for mode in ("images", "sources", "framewise"):
        with monkeypatch.context() as patch:
            whole = run("evaluate", "ref", "separated", "--json", "--mode", mode).stdout
            patch.setattr(signal, "_CHUNK", 9000)
            pieces = run("evaluate", "ref", "separated", "--json", "--mode", mode).stdout
        assert json.loads(pieces)["mean"] == pytest.approx(json.loads(whole)["mean"], abs=1e-3)
