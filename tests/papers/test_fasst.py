"""Sources described in presets."""

from itertools import product

import numpy as np
import pytest
from signals import RATE, panned, sdr, stems_sdr

import audiosep
from audiosep.preset.keys import keys_of

AUDIO = panned((45, 80), seconds=1).sum(0)
NMF = {"W": {"start": "random"}, "G": {"start": "random"}}


def separate(audio=AUDIO, **overrides):
    """With two NMF sources, `a` and `b`."""
    sources = {"a": {"excitation": NMF}, "b": {"excitation": NMF}}
    preset = {"method": "fasst", "fit": {"iterations": 5}, "source": sources}
    return audiosep.separate(audio, RATE, preset=preset, overrides=overrides)


def of_a(settings):
    return {f"source.a.{key}": value for key, value in settings.items()}


@pytest.mark.parametrize(
    ("rank", "spectral", "temporal"),
    list(product([1, 2], ["random", "harmonic,smooth,noise"], ["none", "decay"])),
)
def test_the_cells_of_table_iv_separate(rank, spectral, temporal):
    images = panned(seconds=1.5)
    cell = {"spatial.rank": rank, "excitation.W.start": spectral, "excitation.H.start": temporal}
    overrides = {f"source.each.{key}": value for key, value in cell.items()} | {"fit.iterations": 9}
    result = audiosep.separate(images.sum(0), RATE, preset="fasst-blind", overrides=overrides)
    assert stems_sdr(images, result).min() > 8


def test_a_source_fixed_in_the_centre_beside_a_full_rank_one():
    centre = {"rank": 1, "mixing": "instantaneous", "adaptive": False, "gains": 1}
    side = {"source.b.spatial.gains": [0.3, 1], "fit.iterations": 30}
    stem = separate(**of_a({"spatial": centre}), **side).stems["a"]
    assert sdr(stem[:, 0], stem[:, 1]) > 30
    assert sdr(panned((45, 80), seconds=1)[0], stem) > 10


def test_a_comb_that_is_a_state_has_no_deep_valleys():
    model = separate(**of_a({"excitation": {"W.start": "harmonic", "G.constraint": "gsmm"}})).model
    combs = model.sources["a"].factors["W"]
    assert np.all(combs.min(0) > 0.05 * combs.mean(0))


def test_several_sources_make_up_one_stem():
    apart = separate(**{"source.c.excitation": NMF}).stems
    joined = separate(**{"source.c.excitation": NMF, "source.c.stem": "b"}).stems
    assert list(joined) == ["a", "b"]
    assert sdr(apart["b"] + apart["c"], joined["b"]) > 80


def test_the_loudest_copy_takes_its_own_stem():
    stems = separate(**of_a({"count": 2, "loudest": "lead"})).stems
    assert list(stems) == ["a", "lead", "b"]
    assert stems["lead"].std() > stems["a"].std()


@pytest.mark.parametrize("present", ["G", "WH", "UG", "WU", "W", "GH", "WUH", "WUGH"])
def test_any_factor_can_be_left_out(present):
    factors = {name: {"start": "random" if name in present else "none"} for name in "WUGH"}
    costs = separate(**of_a({"excitation": factors})).fits[0]["cost"]
    assert np.all(np.diff(costs) < 0)


def test_every_key_of_a_source_changes_the_result():
    start = {
        "excitation.W.start": ["harmonic", "smooth"],
        "excitation.U.start": "random",
        "excitation.H.start": ["decay", "random"],
        "filter.W.start": "noise",
        "filter.G.start": "random",
    }
    changes = [
        {"count": 2},
        {"spatial.rank": 1},
        {"spatial.mixing": "instantaneous"},
        {"spatial.adaptive": False},
        {"spatial.gains": [1, -1]},
        {"excitation.U.start": "grouped"},
        {"excitation.W.adaptive": True},
        {"excitation.G.adaptive": False},
        {"excitation.H.length_ms": 30},
        {"filter.W.start": "drums"},
        *({f"excitation.{name}.size": 3} for name in "WUH"),
        *({"filter.G.constraint": kind} for kind in ("gmm", "gsmm", "hmm", "shmm")),
        *({"filter.H.start": kind} for kind in ("half-gaussian", "block", "constant")),
    ]
    for name in ("low_hz", "high_hz", "per_semitone", "bands", "slope_db"):
        default = keys_of("fasst")[f"source.NAME.excitation.W.{name}"].default
        changes.append({f"excitation.W.{name}": 2 * default})
    costs = [separate(**of_a(start | change)).fits[0]["cost"][-1] for change in [{}, *changes]]
    assert len(set(costs)) == len(costs)


def test_a_factor_from_a_file_beside_the_preset(tmp_path):
    low = (np.arange(1025) < 128)[:, None] * np.ones((1, 2))
    np.save(tmp_path / "low.npy", low)
    np.savez(tmp_path / "high.npz", values=1 - low, adaptive=[True, False])
    tables = [
        f'[source.{name[:-4]}.excitation]\nW = {{start="file", file="{name}"}}\nG.start = "random"'
        for name in ("low.npy", "high.npz")
    ]
    (tmp_path / "split.toml").write_text("\n".join(['method = "fasst"', *tables]))
    tones = np.sin(2 * np.pi * np.outer([300, 3000], np.arange(RATE) / RATE))
    result = audiosep.separate(tones.sum(0), RATE, preset=tmp_path / "split.toml")
    assert stems_sdr(tones, result).min() > 25


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"spatial.rank": 3}, "'source.a.spatial.rank' is 3, but the input has 2"),
        ({"spatial.gains": [1, 1, 1]}, "'source.a.spatial.gains' has 3"),
        ({"excitation": {"G.start": "none", "W.size": 4}}, r"'source.a.excitation.W' \(4\)"),
        ({"excitation.U": {"start": "file", "file": "m.npy"}}, r"excitation.U.file' \(5\).*\(8\)"),
        ({"excitation.W": {"start": "file", "file": "m.npy"}}, "number of frequencies"),
        ({"excitation.W": {"start": "file", "file": "gone.npy"}}, "W.file'.*cannot be read"),
        ({"excitation.W": {"start": "file", "file": "text.npy"}}, "W.file'.*must be a .npy"),
        ({"excitation.W": {"start": "file", "file": "minus.npy"}}, "W.file'.*non-negative"),
        ({"excitation.W.start": "file"}, "'source.a.excitation.W.file'"),
        ({"excitation": {"G.constraint": "hmm", "H.start": "decay"}}, "G.constraint' needs"),
        ({"excitation": {"W.start": "none", "G.start": "none"}}, "has no factor"),
        ({"excitation.W.strat": "random"}, "nearest is 'source.a.excitation.W.start'"),
        ({"count": 32}, "33 sources, and the limit is 32"),
        ({"count": "auto"}, "'source.a.count'"),
        ({"stem": "../up"}, "'source.a.stem' must be a name"),
    ],
)
def test_impossible_presets_are_refused_with_the_key(settings, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("m.npy", np.ones((5, 5)))
    np.save("minus.npy", -np.ones((5, 5)))
    (tmp_path / "text.npy").write_text("1 2 3")
    with pytest.raises(audiosep.PresetError, match=message):
        separate(**of_a(settings))


def test_a_sources_name_cannot_lead_out_of_the_folder():
    with pytest.raises(audiosep.PresetError, match="a name has only"):
        separate(**{"source./up.excitation": NMF})
