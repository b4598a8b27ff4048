"""Direct paths in a room."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from signals import RATE, room, voices

from audiosep.algorithms.panning import find_directions
from audiosep.algorithms.tdoa import TdoaSearch, estimate_tdoas


@pytest.mark.parametrize("channels", [2, 4])
@pytest.mark.parametrize("delays", [(2, -2), (9, -2, -11), (20, 6, -7, -18)])
def test_delays_are_counted_and_run_left_to_right(delays, channels):
    audio = room(delays, channels, seconds=6).sum(0).T.astype(np.float32)
    assert not find_directions(audio, RATE).panned
    found = np.diff(estimate_tdoas(audio, RATE, None).delays) * RATE
    assert_allclose(found, np.tile(delays, (channels - 1, 1)).T, atol=0.3)


def test_the_direct_path_wins_over_louder_echoes_from_one_side():
    """They come 40 to 100 ms late, so they cover all of a syllable but its onset."""
    [voice] = voices(1, seconds=6)
    echoes = sum(np.roll(voice, late) for late in (640, 1010, 1590))
    audio = np.float32([voice + echoes, np.roll(voice, 6) + np.roll(echoes, -9)])
    assert_allclose(np.diff(estimate_tdoas(audio, RATE, 1).delays) * RATE, [[6]], atol=0.3)


def test_a_hasty_search_finds_the_same_paths_at_the_same_times():
    images = room((5, -4), channels=4, seconds=6)
    first = np.arange(images.shape[1]) < 3 * RATE
    audio = (images[0].T * first + images[1].T * ~first).astype(np.float32)
    search = TdoaSearch(audio, RATE, 60, hasty=True)
    paths = search.of_patches(np.array([search.times < 3, search.times > 3], np.float32))
    assert np.abs(np.diff(paths.delays) * RATE - [[5], [-4]]).max() < 0.5
