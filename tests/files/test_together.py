import numpy as np
import pytest
import soundfile
from close import RATE, device, record, sdrs, talk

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
    whole = read_together(paths, Excerpt(start=0.025), align=False).recording
    expected = np.vstack([np.pad(short, [(0, 0), (0, 400)]), long])[:, 200:]
    assert np.array_equal(whole.audio[:, :], expected)
    assert np.array_equal(whole.audio[:, 500:700], expected[:, 500:700])
    [warning] = whole.warnings
    assert "short.wav is 0.050 s (400 samples) shorter than" in warning


def test_an_excerpt_before_a_files_end_is_not_called_padded(tmp_path):
    paths = [tmp_path / "short.wav", tmp_path / "long.wav"]
    write(paths[0], 40_000, 1), write(paths[1], 48_000, 1)
    for seconds in (4.5, 5.5):
        warnings = read_together(paths, Excerpt(duration=seconds)).recording.warnings
        assert ("padded" in "".join(warnings)) == (seconds > 5)


def test_too_many_channels_name_the_file(tmp_path):
    paths = [tmp_path / "a.wav", tmp_path / "b.wav"]
    write(paths[0], 10, 17), write(paths[1], 10, 16)
    with pytest.raises(InputError, match=r"b\.wav brings the channels to 33"):
        read_together(paths)


@pytest.mark.parametrize("excerpt", [Excerpt(), Excerpt(start=3, duration=4)])
def test_files_out_of_step_get_the_first_ones_rate_start_and_length(tmp_path, excerpt):
    paths, heard = [tmp_path / "a.wav", tmp_path / "b.wav"], record(talk(2, 26), metres=0)
    soundfile.write(paths[0], first := device(heard[0], 12, 0, 4000, 24), 4000, "FLOAT")
    soundfile.write(paths[1], device(heard[1], 0, 100, 3000), 3000, "FLOAT")
    found = read_together(paths, excerpt)
    part = np.s_[3 * 4000 : 7 * 4000] if excerpt.start else np.s_[:]
    audio, rate, warnings = found.recording
    assert rate == 2 * RATE and np.array_equal(audio[:, :][0], first[part].astype(np.float32))
    assert sdrs(device(heard[1], 12, 0, 4000, 24)[part], audio[:, :][1]) > 15
    assert found.alignment[1]["offset_seconds"] == pytest.approx(-12, abs=1e-3)
    assert [one[:7] for one in warnings] == ["14 s of"] * (not excerpt.start)
