"""Fitted models: in the result, in a file, in pictures, and as the start of another fit."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from signals import RATE, briefly, panned, room, sdr, stems_sdr

import audiosep
from audiosep.files.model import load_model, save_model
from audiosep.files.model_plots import pictures

TIME = np.arange(RATE) / RATE
TONES = np.sin(2 * np.pi * np.outer([300, 3000], TIME)) * [TIME < 0.6, TIME > 0.4]
PRESETS = [
    "panned",
    "meeting",
    "nmf",
    "nmf2d",
    "emd-nmf2d",
    "fasst-melody-gsmm",
    "supervised",
    "cmf",
]


@cache
def separated(preset):
    return audiosep.separate(panned((20, 70), seconds=0.5).sum(0), RATE, **briefly(preset))


@pytest.mark.parametrize("preset", [*PRESETS, "exemplar-multistage"])
def test_a_model_comes_back_from_its_file(preset, tmp_path):
    model = (result := separated(preset)).model
    save_model(model, tmp_path / "m.npz")
    again = load_model(tmp_path / "m.npz")
    assert {one.stem for one in again.sources.values()} == set(result.stems)
    assert list(again.arrays()) == list(model.arrays())
    for key, value in model.arrays().items():
        assert_array_equal(again.arrays()[key], value)


@pytest.mark.parametrize("preset", ["nmf", "nmf2d"])
def test_the_axes_say_where_and_when_a_tone_sounds_even_after_a_pause(preset):
    audio = np.r_[np.zeros(2 * RATE), TONES.sum(0)]
    model = audiosep.separate(audio, RATE, **briefly(preset)).model
    whole = sum(one.spectrogram() for one in model.sources.values()) ** 2
    for when, hertz in ((2.2, 300), (2.8, 3000)):
        frame = whole[:, np.abs(model.seconds - when).argmin()]
        assert model.hertz[frame.argmax()] == pytest.approx(hertz, rel=0.03)
    high = whole[model.hertz > 2000].sum(0)
    assert model.seconds[np.argmax(high > high.max() / 4)] == pytest.approx(2.4, abs=0.04)
    assert "of 3.0 s" in model.about


@pytest.mark.parametrize(("channels", "rate"), [(2, 48000), (4, RATE)])
def test_a_rooms_model_has_each_sources_delay(channels, rate, tmp_path):
    audio = room((9, -11), channels, seconds=2.001, rate=rate).sum(0)
    save_model(audiosep.separate(audio, rate, preset="room", sources=2).model, tmp_path / "m.npz")
    model = load_model(tmp_path / "m.npz")
    assert (model.hertz[-1], model.seconds[-1]) == pytest.approx((8000, 2.1), abs=0.1)
    for source, delay in zip(model.sources.values(), (9, -11), strict=True):
        cross = source.covariances[:, 1, 0] / np.abs(source.covariances[:, 1, 0])
        lags = np.arange(-20, 21)
        fit = (np.exp(2j * np.pi * np.outer(lags, model.hertz) / rate) @ cross).real
        assert lags[fit.argmax()] == delay


def test_covariances_states_and_modes():
    for source, degrees in zip(separated("panned").model.sources.values(), (20, 70), strict=True):
        gains = np.sqrt(2) * np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
        assert_allclose(source.covariances[0], np.outer(gains, gains), atol=0.02)
    assert "the mean of 3" in separated("panned").model.about
    voice = separated("fasst-melody-gsmm").model.sources["vocals"]
    assert_array_equal(voice.states["filter"], voice.factors["filter.G"].argmax(0))
    modes = audiosep.separate(0.1 * TONES.sum(0), RATE, **briefly("emd-nmf2d")).model.modes
    assert sdr(0.1 * TONES.sum(0), modes.sum(0)) > 20


@pytest.mark.parametrize("preset", ["nmf", "nmf2d"])
def test_saved_spectra_start_a_fasst_preset_on_another_grid(preset, tmp_path):
    first = audiosep.separate(TONES.sum(0), RATE, preset=preset, overrides={"fit.iterations": 20})
    save_model(first.model, tmp_path / "m.npz")

    def again(high):
        tables = {
            name: {"W": {"start": "file", "file": str(tmp_path / "m.npz"), "of": of}}
            for name, of in (("source_1", ""), ("high", high))
        }
        sources = {n: {"excitation": t | {"G": {"start": "random"}}} for n, t in tables.items()}
        settings = {"method": "fasst", "transform": {"window_ms": 64}, "source": sources}
        return audiosep.separate(TONES[:, ::-1].sum(0), RATE, preset=settings)

    assert stems_sdr(TONES[:, ::-1], again("source_2")).min() > 20
    with pytest.raises(audiosep.PresetError, match=r"no source 'x'.*'source_1', 'source_2'"):
        again("x")


@pytest.mark.parametrize("preset", ["nmf2d", "supervised"])
def test_each_source_has_a_picture(preset):
    drawn = pictures(separated(preset).model)
    assert list(drawn) == list(separated(preset).stems)
    assert len({png for png in drawn.values() if png.startswith(b"\x89PNG")}) == 2


def test_what_is_not_a_model_is_refused(tmp_path):
    arrays = separated("nmf").model.arrays()
    np.savez(tmp_path / "new.npz", **arrays | {"model_format": 2})
    np.savez(tmp_path / "odd.npz", **arrays | {"hertz": np.ones(3)})
    (tmp_path / "text.npz").write_text("1 2 3")
    causes = {"new": "newer audiosep", "odd": "damaged", "text": "damaged", "gone": "cannot read"}
    for name, cause in causes.items():
        with pytest.raises(audiosep.InputError, match=f"{name}.npz: .*{cause}"):
            load_model(tmp_path / f"{name}.npz")
    with pytest.raises(audiosep.InputError, match="no model to save"):
        save_model(None, tmp_path / "none.npz")
