"""A file is whole and does not clip, or its writing fails."""

import errno
import io
import shutil
import signal
import subprocess
import tempfile

import numpy as np
import pytest
import soundfile
from limits import files_under
from signals import RATE, voices

from audiosep.errors import OutputError
from audiosep.files.decode import read_audio
from audiosep.files.encode import Encoding, holds, write_audio, write_unclipped
from audiosep.files.metadata import Metadata
from audiosep.files.sndfile import Sound

PACKED = [Encoding("flac", "24"), Encoding("mp3", None), Encoding("opus", None)]
SPEECH = np.float32(voices(1, seconds=2))


@pytest.mark.parametrize("encoding", PACKED)
def test_the_last_write_may_fail_too(encoding, tmp_path):
    write_audio(path := tmp_path / "a", SPEECH, RATE, encoding)
    with files_under(path.stat().st_size - 100), pytest.raises(OSError, match="too large"):
        write_audio(path, SPEECH, RATE, encoding)


@pytest.mark.parametrize("encoding", PACKED[1:])
def test_a_loud_master_does_not_clip_once_decoded(encoding, tmp_path):
    loud = np.tanh(40 * SPEECH) * np.float32(0.99)
    stems = {"loud": loud, "soft": SPEECH / 4}
    files = {tmp_path / name: (stem, RATE, Metadata()) for name, stem in stems.items()}
    gain = write_unclipped(files, encoding)
    decoded = {path.name: soundfile.read(path)[0] for path in files}
    assert 0.7 < np.abs(decoded["loud"]).max() <= 1
    assert decoded["soft"].std() == pytest.approx(gain * SPEECH.std() / 4, rel=0.1)


def test_a_format_is_not_blamed_for_a_full_temporary_folder():
    with files_under(0):
        assert all([holds(encoding, RATE, 2) for encoding in PACKED])  # noqa: C419


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not installed")
def test_nor_is_an_input(mix):
    subprocess.run(["ffmpeg", "-v", "error", "-i", mix, mix.with_suffix(".m4a")], check=True)
    with files_under(50_000), pytest.raises(OutputError, match="TMPDIR") as caught:
        read_audio(mix.with_suffix(".m4a"))
    assert str(caught.value).startswith(f"{tempfile.gettempdir()}: ")


@pytest.mark.parametrize("raised", [OSError, KeyboardInterrupt])
def test_a_read_that_is_cut_off_is_not_the_end_of_the_audio(raised, mix):
    class Troubled(io.BytesIO):
        def readinto(self, buffer):
            if self.tell() > 50_000:
                if raised is OSError:
                    raise OSError(errno.EIO, "unreadable")
                signal.raise_signal(signal.SIGTERM)
            return super().readinto(buffer)

    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    with Sound(Troubled(mix.read_bytes())) as file, pytest.raises(raised), file.guarded():
        for _ in range(8):
            file.read(4096)
    signal.signal(signal.SIGTERM, before)


def test_libsndfile_is_given_no_descriptor(mix, monkeypatch):
    opened, start = [], soundfile.SoundFile.__init__

    def spy(self, file, *arguments, **options):
        opened.append(file)
        start(self, file, *arguments, **options)

    monkeypatch.setattr(soundfile.SoundFile, "__init__", spy)
    write_audio(mix.with_suffix(".flac"), read_audio(mix).audio, RATE, PACKED[0])
    assert {hasattr(file, "seek") for file in opened} == {True}
