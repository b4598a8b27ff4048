from fnmatch import filter as matching

import pytest

from audiosep.preset.idle import RULES, idle_keys
from audiosep.preset.keys import keys_of
from audiosep.preset.resolve import as_tables, resolve


@pytest.mark.parametrize(
    ("preset", "key", "value", "waking"),
    [
        ("vocals", "bass.top_hz", 200, {"steps": ["bass"]}),
        ("ntf", "transform.per_octave", 24, {"transform.scale": "log"}),
        ("ntf", "spectral.threshold", 0.5, {"spectral.tau_max": "auto"}),
        ("ntf", "spectral.estimator", "gamma", {"spectral.components": "auto"}),
        ("fasst-published", "filter.rough_share", 0.5, {"start.method": "vocals"}),
        (
            "fasst-blind",
            "source.each.excitation.H.length_ms",
            9,
            {"source.each.excitation.H.start": "decay"},
        ),
    ],
)
def test_a_key_is_idle_until_another_wakes_it(preset, key, value, waking):
    [warning] = idle_keys(resolve(preset, {key: value}))
    assert warning.startswith(f"'{key}' has no effect, because")
    assert idle_keys(resolve(preset, {key: value} | waking)) == []


def test_a_users_preset_counts_but_not_what_it_inherits():
    assert idle_keys(resolve({"extends": "vocals", "bass": {"top_hz": 200}}))
    assert not idle_keys(resolve({"extends": "band", "steps": ["bass"], "names": ["a", "b"]}))


@pytest.mark.parametrize("name", ["vocals", "band", "room", "panned", "supervised"])
def test_an_everyday_preset_written_in_full_has_no_idle_key(name):
    assert idle_keys(resolve(as_tables(resolve(name).preset))) == []


def test_every_rule_speaks_of_keys_that_exist():
    for methods, patterns, ruler, _ in RULES:
        for keys in map(keys_of, methods.split()):
            assert all(matching(keys, pattern) for pattern in patterns.split())
            assert ruler in keys or any(name.endswith(ruler) for name in keys)


def test_training_warns(run, mix):
    result = run("train-bases", mix, "-o", "a.npz", "--set", "train.iterations=5", "-q")
    assert (result.exit_code, result.stdout) == (0, "")
    assert "'train.iterations' has no effect" in result.stderr
