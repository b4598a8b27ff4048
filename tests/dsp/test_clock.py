import numpy as np
import pytest

from audiosep.dsp.clock import Clock, on_clock
from audiosep.runtime import threads


def tones(times, highest):
    hertz = np.array([0.003, 0.3, 0.71, 0.9, 1]) * highest
    return np.sin(2 * np.pi * hertz * times[:, None] + hertz).mean(1)


@pytest.mark.parametrize(
    ("own", "target"),
    [(48000, 48000), (44100, 48000), (48000, 44100), (96000, 16000), (8000, 48000)],
)
def test_resampling_errs_by_under_90_db_over_the_band(own, target):
    clock, highest = Clock.line(0, 0.0123456, 170e-6), 0.475 * min(own, target)
    audio = tones(np.arange(own // 4) / own, highest)[None].astype(np.float32)
    found = on_clock(audio, own, clock, target, target // 5)[:, :][0]
    true = tones(clock(np.arange(target // 5) / target), highest)
    assert np.std(found - true) < 10 ** (-90 / 20) * true.std()


def test_nothing_above_the_lower_band_folds_into_it():
    audio = np.sin(2 * np.pi * 8020 * np.arange(12000) / 48000)[None].astype(np.float32)
    assert np.abs(on_clock(audio, 48000, Clock.line(), 16000, 4000)[:, 300:-300]).max() < 2e-5


def test_a_dropout_is_silence_and_neither_slices_nor_threads_change_a_bit(monkeypatch):
    audio = np.random.default_rng(0).standard_normal((2, 3000)).astype(np.float32)
    clock = Clock(np.array([0, 1, 1.5, 3]), np.array([-0.25, 0.7501, 0.7501001, 2.25]))
    lazy = on_clock(audio, 1000, clock, 1000, 4000)
    whole = lazy[:, :]
    assert np.flatnonzero(np.diff(whole[0] != 0)).tolist() == [249, 999, 1499, 3749]
    monkeypatch.setattr(threads, "count", lambda: 3)
    assert np.array_equal(whole, np.hstack([lazy[:, k : k + 500] for k in range(0, 4000, 500)]))


def test_a_shift_by_whole_samples_is_a_copy():
    audio = np.random.default_rng(0).standard_normal((1, 100)).astype(np.float32)
    found = on_clock(audio, 44100, Clock.line(0, -7 / 44100), 44100, 110)[:, :]
    assert np.array_equal(found, np.pad(audio, [(0, 0), (7, 3)]))


def test_clocks_compose():
    first = Clock(np.array([0, 5, 9.0]), np.array([1, 6.001, 10]))
    second, times = Clock.line(2, -3, 1e-4), np.linspace(-5, 20, 50)
    assert np.allclose(second.after(first)(times), second(first(times)), atol=1e-9)
    assert np.allclose(first.inverse(first(times)), times, atol=1e-9)
