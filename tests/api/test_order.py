"""`estimate_order`, and its command."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
from signals import RATE, room, voices

import audiosep


def test_json_plot_and_a_preset_that_separate_takes(run, mix):
    result = run("estimate-order", mix, "--json", "--plot", "w.png", "--write-preset", "p.toml")
    found = json.loads(result.stdout)
    assert found["sources"] == 3
    assert found["evidence"]["sources"]["pan_degrees"] == pytest.approx([15, 45, 70], abs=0.2)
    assert Path("w.png").read_bytes().startswith(b"\x89PNG")
    [report] = json.loads(run("separate", mix, "-p", "p.toml", "--json").stdout)["tracks"]
    assert len(report["stems"]) == 3
    assert report["preset"]["spectral"]["tau_max"] == found["tau_max"]


def test_mono_cannot_tell_the_number_of_sources(run):
    soundfile.write("mono.wav", voices(2, seconds=1).sum(0), RATE)
    assert "number of sources cannot be told" in run("estimate-order", "mono.wav").stdout
    assert json.loads(run("estimate-order", "mono.wav", "--json", "-n", 2).stdout)["sources"] == 2


def test_quiet_leaves_out_the_notes(run):
    soundfile.write("mono.wav", voices(2, seconds=0.3).sum(0), RATE)
    assert run("estimate-order", "mono.wav", "-q").stdout.splitlines()[-1].startswith("window")


def test_a_tune_on_one_instrument_shows_shifts_in_pitch():
    steps = np.random.default_rng(0).integers(0, 9, 16).repeat(RATE // 4) / 24
    phase = 2 * np.pi * np.cumsum(330 * 2**steps) / RATE
    assert (
        audiosep.estimate_order(sum(np.sin(k * phase) / k for k in range(1, 9)), RATE).phi_max > 0
    )


def test_clicks_get_a_short_window_and_tones_a_long_one():
    time = np.arange(2 * RATE)
    assert audiosep.estimate_order(1.0 * (time % 5000 == 99), RATE).window_ms == 16
    assert audiosep.estimate_order(np.sin(time / 9) + np.sin(time / 4), RATE).window_ms >= 128


@pytest.mark.parametrize(("audio", "cause"), [(np.zeros(RATE), "silent"), (np.ones(99), "short")])
def test_input_that_shows_no_order_is_refused(audio, cause):
    with pytest.raises(audiosep.InputError, match=cause):
        audiosep.estimate_order(audio, RATE)


@pytest.mark.parametrize(("preset", "estimator"), [("nmf2d", "gamma"), ("kwntf2d", "held-out")])
def test_a_preset_can_have_the_order_estimated(preset, estimator):
    def order(threshold):
        spectral = dict.fromkeys(["components", "tau_max", "phi_max"], "auto")
        spectral["estimator"] = estimator
        overrides = {"spectral": spectral | {"threshold": threshold}, "fit.iterations": 2}
        return audiosep.separate(
            room(seconds=0.4).sum(0), RATE, preset=preset, overrides=overrides
        ).order

    assert order(1) == {"components": 1, "tau_max": 0, "phi_max": 0} != order(0.01)
