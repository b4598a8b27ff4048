"""Weighted prediction error, against nara_wpe and against plain least squares."""

import numpy as np
import pytest
from nara_wpe.wpe import wpe_v8
from numpy.testing import assert_allclose, assert_array_equal

from audiosep.algorithms.wpe import principal_components, wpe
from audiosep.runtime import threads


def echoing(channels, bins=37, frames=203):
    """Spectra whose power comes and goes, with an echo across the channels."""
    rng = np.random.default_rng(channels)
    x = rng.standard_normal((channels, bins, frames, 2)) @ [1, 1j]
    x *= 10 ** rng.uniform(-1, 0, (bins, frames))
    for t in range(4, frames):
        x[..., t] += 0.6j * x[::-1, :, t - 4]
    return x.astype(np.complex64)


def error(found, wanted):
    return np.linalg.norm(found - wanted) / np.linalg.norm(wanted)


@pytest.mark.parametrize(
    ("channels", "taps", "delay", "iterations"),
    [(1, 1, 4, 1), (1, 30, 4, 3), (2, 10, 3, 3), (3, 5, 1, 2), (6, 4, 2, 3)],
)
def test_it_agrees_with_nara_wpe(channels, taps, delay, iterations):
    x = echoing(channels)
    theirs = wpe_v8(x.swapaxes(0, 1).astype(complex), taps, delay, iterations, psd_context=1)
    ours = wpe(x, taps=taps, delay=delay, floors=[1e-10] * iterations)
    assert error(ours, theirs.swapaxes(0, 1)) < 1e-4
    assert error(x, ours) > 0.2


def test_other_sources_and_a_high_floor_make_it_plain_least_squares():
    x, sources = echoing(3), echoing(3)[1:]
    ours = wpe(x, taps=4, delay=2, floors=[1e3], sources=sources)
    for f in 0, x.shape[1] - 1:
        padded = np.pad(sources[:, f], [(0, 0), (5, 0)])
        past = np.vstack([padded[:, n : n + x.shape[2]] for n in range(4)]).T
        assert error(ours[:, f].T, x[:, f].T - past @ np.linalg.lstsq(past, x[:, f].T)[0]) < 1e-4


def test_principal_components_are_uncorrelated_and_keep_the_strongest_channels():
    x = echoing(4) * np.float32([1, 1e-3, 1, 1e-3])[:, None, None]
    found = principal_components(x, 2)[:, 5]
    assert_allclose(found @ found.conj().T / found.shape[1], np.eye(2), atol=1e-4)
    assert error(x[:, 5] @ np.linalg.pinv(found) @ found, x[:, 5]) < 2e-3


def test_channels_that_differ_only_by_hiss_are_one_source():
    x = echoing(2)
    assert len(principal_components(x, 8)) == 2
    assert len(principal_components(x[:1] + np.float32(3e-3) * x, 8)) == 1


def test_threads_change_no_bit(monkeypatch):
    results = []
    for count in 1, 3:
        monkeypatch.setattr(threads, "count", lambda count=count: count)
        results.append(wpe(echoing(2, 100), taps=5, delay=3, floors=[1, 0.1]))
    assert_array_equal(*results)
