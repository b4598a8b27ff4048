"""Looking for a frame's likes in the rest of the recording."""

import tracemalloc

import numpy as np
import pytest

from audiosep.dsp.stft import Stft
from audiosep.runtime.signal import Lazy
from audiosep.tasks.song import repetition
from audiosep.tasks.song.repetition import Repeats
from audiosep.tasks.song.spectrogram import Spectrogram

RATE = 2000
STFT = Stft.lasting(80, RATE)
BAR = 100 * STFT.hop


def noise(samples, seed):
    return np.random.default_rng(seed).standard_normal((1, samples), np.float32)


def likes(repeats, whole, spans, level=1.0):
    view = Spectrogram(np.hstack([whole[:, span] for span in spans]) / level, STFT)
    return view.magnitudes, repeats.likes(view, spans, level, np.ones_like(view.magnitudes))


@pytest.mark.parametrize("level", [1.0, 50.0])
def test_a_bar_is_found_minutes_away_and_nothing_else_is(level):
    whole, bar = noise(70 * BAR, 0), noise(BAR, 1)
    whole[:, :BAR], whole[:, -8 * BAR :] = bar, np.tile(bar, 8)
    spans = [slice(30 * BAR, 31 * BAR), slice(0, BAR)]
    own, found = likes(Repeats(whole, [0], STFT, 3.0), whole, spans, level)
    np.testing.assert_allclose(found[:, 104:199], own[:, 104:199], atol=1e-4 / level)
    assert np.abs(found - own)[:, 4:99].mean() > 0.2 * own.mean()


def test_a_frame_is_not_its_own_like():
    whole = np.hstack([noise(3 * BAR, 0), 30 * noise(BAR // 4, 1), noise(3 * BAR, 2)])
    own, found = likes(Repeats(whole, [0], STFT, 1.0), whole, [slice(0, whole.shape[1])])
    assert found[:, 305:320].mean() < 0.1 * own[:, 305:320].mean()


def test_hours_are_read_once_and_never_held(monkeypatch):
    monkeypatch.setattr(repetition, "REACH_SECONDS", 30)
    read = []

    def fetch(start, stop):
        read.append(stop - start)
        return noise(stop - start, start)

    whole = Lazy((1, 36_000 * RATE), fetch)
    repeats, view = Repeats(whole, [0], STFT, 1.0), Spectrogram(noise(BAR, 0), STFT)
    tracemalloc.start()
    for start in range(0, 1200 * RATE, 20 * RATE):
        repeats.likes(view, [slice(start, start + BAR)], 1.0, view.magnitudes)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert sum(read) < 1300 * RATE
    assert held < 200 * RATE / STFT.hop * view.magnitudes[:, 0].nbytes


def test_the_median_is_numpys():
    arrays = np.random.default_rng(0).random((11, 5, 7))
    assert np.array_equal(repetition._median(list(arrays)), np.median(arrays, axis=0))
