"""Long stems become their files without a copy, and are the same files."""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from limits import files_under
from numpy.testing import assert_array_equal
from signals import RATE

from audiosep.files import encode
from audiosep.files.metadata import Metadata
from audiosep.files.spool import Spool, spool_each

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux links nameless files")


@pytest.fixture
def copies(monkeypatch):
    """The calls that copy samples to a WAV file. Every stem counts as long."""
    monkeypatch.setattr("audiosep.jobs.separate.IN_MEMORY", 0)
    calls, write = [], encode.wav.write_samples
    monkeypatch.setattr(encode.wav, "write_samples", lambda *a: calls.append(write(*a)))
    return calls


def test_the_stems_are_those_that_a_copy_gives(run, mix, copies, monkeypatch):
    assert run("separate", mix, "-o", "direct").exit_code == 0
    assert not copies
    monkeypatch.delattr(os, "O_TMPFILE")
    assert run("separate", mix, "-o", "copied").exit_code == 0
    assert len(copies) == 3
    assert sorted(os.listdir("direct/mix")) == sorted(os.listdir("copied/mix"))  # noqa: PTH208
    for stem in json.loads(Path("direct/mix/report.json").read_text())["stems"]:
        direct, copied = (Path(one, "mix", stem["file"]) for one in ("direct", "copied"))
        assert_array_equal(soundfile.read(direct)[0], soundfile.read(copied)[0])
        assert direct.stat().st_mode == copied.stat().st_mode
    assert run("separate", mix, "-o", "direct").exit_code == 0  # Their checksums hold.


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("length", [7, 3990, 4000, 5000])
def test_tags_of_any_length_are_kept(length, large, tmp_path, monkeypatch):
    monkeypatch.setattr(encode, "WAV_LIMIT", 0 if large else 1 << 30)
    audio = np.random.default_rng(0).standard_normal((3, 1001), np.float32)
    [stem], path = spool_each(iter([audio[None]]), tmp_path), tmp_path / "a.wav"
    tags = {"title": "x" * length}
    encode.write_audio(path, stem, RATE, encode.FLOATS, 1, Metadata(tags=tags))
    assert_array_equal(soundfile.read(path, dtype="float32")[0].T, audio)
    assert_array_equal(stem[:, :], audio)
    assert b"x" * length + b"\0" in path.read_bytes()


def test_a_full_output_folder_is_named_and_left_empty(run, mix, copies):
    run("separate", mix, "-o", "warm")  # The kernels' cache is written to as well.
    with files_under(50_000):
        result = run("separate", mix, "-o", "out")
    assert result.exit_code == 1
    assert "out/mix: cannot write here" in result.stderr
    assert not [*Path("out").iterdir()]


@pytest.mark.parametrize("channels", [1, 2, 7])
def test_long_pieces_come_back_as_they_went_in(channels):
    audio = np.random.default_rng(channels).random((channels, 200_003), np.float32)
    spool = Spool()
    spool.append(audio[:, :90_001])
    spool.append(np.asfortranarray(audio[:, 90_001:]))
    assert_array_equal(spool.audio[:, 5:-3], audio[:, 5:-3])
