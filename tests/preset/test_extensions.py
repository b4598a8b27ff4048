"""Divergences, spectral models and methods from other packages."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose
from signals import RATE, best_sdr, panned, sdr

import audiosep
from audiosep.preset import extensions, keys
from audiosep.preset.schema.base import Blocks, Preset

MANUAL = (Path(__file__).parents[2] / "docs/extending.md").read_text()
IMAGES = panned((20, 70), seconds=1)
NAMING = {
    "divergence": {"extends": "nmf", "fit": {"divergence": "mine", "iterations": 8}},
    "model": {"extends": "mnmf-fullrank", "spectral": {"model": "mine"}, "fit": {"iterations": 8}},
    "method": {"method": "mine"},
}


def separate(preset, overrides=None, **options):
    return audiosep.separate(IMAGES.sum(0), RATE, preset=preset, overrides=overrides, **options)


def forget():
    sys.modules.pop("lab", None)
    for cached in extensions.load, keys.schema_of, keys.keys_of:
        cached.cache_clear()


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay out a package as an installer would. Its one extension is `it`, under the name Mine."""

    def lay_out(kind, code, package="lab"):
        (about := tmp_path / f"{package}-1.dist-info").mkdir()
        (about / "METADATA").write_text(f"Name: {package}\nVersion: 1\n")
        (about / "entry_points.txt").write_text(f"[audiosep.{kind}s]\nMine = lab:it\n")
        (tmp_path / "lab.py").write_text(f"import numpy as np\n{code}")
        monkeypatch.syspath_prepend(tmp_path)

    yield lay_out
    forget()


def test_the_manuals_example_installs_and_runs(run, mix, monkeypatch, request):
    pytest.importorskip("setuptools", "70.1", reason="it builds the example without a network")
    code, project, preset, script = re.findall(r"```\w+\n(.*?)```", MANUAL, re.DOTALL)
    Path("lab").mkdir()
    for name, text in ("lab/lab.py", code), ("lab/pyproject.toml", project), ("bands.toml", preset):
        Path(name).write_text(text)
    pip, *commands = (line.split() for line in script.splitlines())
    offline = "--no-index", "--no-build-isolation", "--disable-pip-version-check", "--target=site"
    subprocess.run([sys.executable, "-m", *pip, *offline], check=True, capture_output=True)
    monkeypatch.syspath_prepend(Path("site").absolute())
    request.addfinalizer(forget)
    assert [run(*words[1:]).exit_code for words in commands] == [0, 0, 0]

    one, two, three = (
        json.loads(Path(n, "mix/report.json").read_text()) for n in ("one", "two", "three")
    )
    assert one["preset"]["fit"]["divergence"] == "hellinger"
    assert np.all(np.diff(one["fits"][0]["cost"]) < 0)
    assert two["preset"]["spectral"]["model"] == "smooth"
    assert sdr(soundfile.read("ref/a.wav")[0], soundfile.read("two/mix/source_1.wav")[0]) > 6
    assert three["preset"]["options"] == {"lowest_hz": 300}
    power = np.abs(np.fft.rfft(soundfile.read("three/mix/source_2.wav")[0], axis=0)) ** 2
    assert power[2 * 300 : 2 * 1200 + 1].sum() > 0.999 * power.sum()

    Path("again.wav").write_bytes(mix.read_bytes())
    arguments = "-p", "bands.toml", "-n", 3, "-j", 2, "--html", "--save-model"
    assert run("separate", mix, "again.wav", *arguments).exit_code == 0
    by_worker = soundfile.read("separated/again/source_2.wav")[0]
    assert_allclose(by_worker, soundfile.read("three/mix/source_2.wav")[0])


@pytest.mark.parametrize("polish_ms", [0, 64])
def test_kullback_leibler_from_outside_is_beta_1(polish_ms, install):
    install("divergence", "it = lambda x, v: (x * np.log(x / v) - x + v, x / v, np.ones_like(x))")
    common = {"filter.polish_ms": polish_ms, "fit.tolerance": 0}
    ours = separate(NAMING["divergence"], common | {"fit.divergence": "Beta"})
    theirs = separate(NAMING["divergence"], common | {"fit.beta": 2})
    assert sdr(ours.stems["source_1"], theirs.stems["source_1"]) > 50
    assert_allclose(theirs.fits[0]["cost"], ours.fits[0]["cost"], rtol=1e-3)
    assert "'fit.beta' has no effect" in theirs.warnings[0]
    assert np.isnan(theirs.model.beta)


@pytest.mark.parametrize("start", ["auto", "none"])
def test_a_model_that_copies_its_target_is_the_free_one(start, install):
    install("model", "it = lambda power, hertz, components, rng: lambda target: target")
    ours = separate(NAMING["model"], {"start.method": start, "spectral.model": "free"})
    theirs = separate(NAMING["model"], {"start.method": start})
    assert sdr(ours.stems["source_1"], theirs.stems["source_1"]) > 50
    assert theirs.model.sources["source_1"].factors.keys() == {"G"}


def test_a_models_own_variances_make_the_stems(install):
    install("model", "it = lambda *_: lambda target: target.mean(1, keepdims=True) + 0 * target")
    free = separate(NAMING["model"], {"spectral.model": "free"})
    steady = separate(NAMING["model"])
    variances = steady.model.sources["source_1"].factors["G"]
    assert_allclose(variances, variances[:, :1] + 0 * variances, rtol=1e-5)
    assert sdr(free.stems["source_1"], steady.stems["source_1"]) < 60


UNMIX = """
def it(audio, rate, sources, rng, *, degrees=45.0, tries=1, shuffle=False):
    angles = np.radians([20, degrees])
    gains = np.array([np.cos(angles), np.sin(angles)])
    stems = gains.T[:, :, None] * np.linalg.solve(gains, audio)[:, None]
    audio[:] = 0
    return stems[:: -1 if shuffle and audio.shape[1] > 20 * rate else 1]
"""


def test_a_method_has_its_functions_keys(install, run):
    install("method", UNMIX)
    assert best_sdr(IMAGES, separate(NAMING["method"], {"options.degrees": 70})) > 60
    assert best_sdr(IMAGES, separate(NAMING["method"])) < 10
    Path("mine.toml").write_text('method = "MINE"')
    assert "[options]\ndegrees = 45.0\ntries = 1\n" in run("presets", "mine.toml").stdout
    for key, value, message in [
        ("options.degree", 1, "the nearest is 'options.degrees'"),
        ("options.degrees", np.nan, "must be a number, not NaN"),
        ("options.tries", 1.5, "must be a whole number, not 1.5"),
    ]:
        with pytest.raises(audiosep.PresetError, match=message):
            separate("mine.toml", {key: value})


def test_a_methods_stems_keep_their_order_from_block_to_block(install, monkeypatch):
    """It turns its stems round for the blocks, which are longer than the excerpts alone."""
    install("method", UNMIX)
    monkeypatch.setattr(Preset, "blocks", Blocks(whole=20, longest=12))
    images = panned((20, 70), seconds=24, rate=2000)
    turned, plain = (
        audiosep.separate(images.sum(0), 2000, preset={"method": "mine", "options": options})
        for options in ({"degrees": 70, "shuffle": True}, {"degrees": 70})
    )
    assert sdr(images[0], plain.stems["source_1"]) > 60
    assert sdr(images[0], turned.stems["source_1"]) > 60


@pytest.mark.parametrize(
    ("kind", "code", "message"),
    [
        ("divergence", "import absent", r"failed to load with ModuleNotFoundError.*lab.py:2"),
        ("model", "def it(:", "failed to load with SyntaxError"),
        ("method", "raise SystemExit(0)", "failed to load with SystemExit"),
        ("method", "", "failed to load with AttributeError"),
        ("model", "it = 3", "is 'lab:it', which is no function"),
        ("method", "def it(*_, key): pass", "the default of 'key'"),
        ("divergence", "it = lambda x, v: 1 / 0", r"failed with ZeroDivisionError.*lab.py:2"),
        ("divergence", "it = lambda x, v: (x, v)", "expected 3, got 2"),
        ("divergence", "it = lambda x, v: (1, x, v)", r"a cost of the shape \(\)"),
        ("divergence", "it = lambda x, v: (x, -x, v)", "a negative part with values under zero"),
        ("divergence", "it = lambda x, v: (x, x, v * np.nan)", "a positive part with NaN"),
        ("divergence", "it = lambda x, v: (x, x, 0 * x)", "led to a model with NaN or infinite"),
        ("model", "it = lambda power: 0", "failed with TypeError"),
        ("model", "it = lambda *_: np.transpose", "variances of the shape"),
        ("model", "it = lambda *_: np.negative", "variances with values under zero"),
        ("method", "it = lambda *_: None", "no array of real numbers"),
        ("method", "it = lambda x, *_: [x, 1j * x]", "no array of real numbers"),
        ("method", "it = lambda x, *_: x", r"shape \(2, 16000\), not \(any, 2, 16000\)"),
        ("method", "it = lambda x, *_: 33 * [x]", "gave 33 stems"),
        ("method", "it = lambda x, *_: [x * np.float64(1e300)]", "stems with NaN or infinite"),
    ],
)
def test_a_fault_names_the_package_and_the_cause(kind, code, message, install):
    install(kind, code)
    with pytest.raises(
        audiosep.PresetError, match=f'{kind} "mine" of the package "lab" .*{message}'
    ):
        separate(NAMING[kind])


def test_a_wrong_count_fails_in_a_worker_and_leaves_nothing(install, run, mix):
    install("method", "it = lambda x, *_: [x, x]")
    Path("mine.toml").write_text('method = "mine"')
    result = run("separate", mix, "ref/a.wav", "-p", "mine.toml", "-n", 3, "-j", 2)
    assert result.exit_code == 2
    assert "not (3, 2, 32000)" in result.stderr
    assert not [*Path().glob("separated/*")]


@pytest.mark.parametrize("kind", NAMING)
def test_a_missing_or_ambiguous_name_is_refused(kind, install):
    with pytest.raises(audiosep.PresetError, match=f"not \"mine\"; .* 'audiosep.{kind}s'"):
        separate(NAMING[kind])
    install(kind, ""), install(kind, "", "other")
    with pytest.raises(audiosep.PresetError, match='"lab", "other" each have'):
        separate(NAMING[kind])


def test_no_package_is_searched_for_a_shipped_preset():
    code = (
        "import sys; from audiosep.preset import catalogue, resolve\n"
        "[*map(resolve.resolve, catalogue.names())]\n"
        "print(sorted({'importlib.metadata', 'numpy'} & {*sys.modules}))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
