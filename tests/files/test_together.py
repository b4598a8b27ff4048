import numpy as np
import pytest
import soundfile

from audiosep.errors import InputError
from audiosep.files.decode import Excerpt
from audiosep.files.together import read_together


def write(path, samples, channels, rate=8000):
    audio = np.random.default_rng(samples).uniform(-1, 1, (samples, channels)).astype(np.float32)
    soundfile.write(path, audio, rate, "FLOAT")
    return audio.T


def test_files_become_channels_in_order_and_a_short_one_is_padded(tmp_path):
    paths = [tmp_path / "short.wav", tmp_path / "long.wav"]
    short, long = write(paths[0], 600, 2), write(paths[1], 1000, 1)
    whole, each = read_together(paths, Excerpt(start=0.025))
    expected = np.vstack([np.pad(short, [(0, 0), (0, 400)]), long])[:, 200:]
    assert np.array_equal(whole.audio[:, :], expected)
    assert np.array_equal(whole.audio[:, 500:700], expected[:, 500:700])
    assert [one.audio.shape for one in each] == [(2, 400), (1, 800)]
    [warning] = whole.warnings
    assert "short.wav is 0.050 s (400 samples) shorter than" in warning


def test_different_rates_and_too_many_channels_name_the_files(tmp_path):
    paths = [tmp_path / "a.wav", tmp_path / "b.wav"]
    write(paths[0], 10, 17), write(paths[1], 10, 1, 16000)
    with pytest.raises(InputError, match=r"b\.wav has a rate of 16000 Hz, but .*a\.wav has 8000"):
        read_together(paths)
    write(paths[1], 10, 16)
    with pytest.raises(InputError, match=r"b\.wav brings the channels to 33"):
        read_together(paths)
