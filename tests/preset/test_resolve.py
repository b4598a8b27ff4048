import pytest

from audiosep import PresetError
from audiosep.preset import catalogue
from audiosep.preset.resolve import parse_override, resolve


@pytest.mark.parametrize("name", catalogue.names())
def test_a_printed_preset_reads_back_the_same(name, run, tmp_path):
    printed = run("presets", name).stdout
    assert printed.startswith("# ")
    (tmp_path / "mine.toml").write_text(printed)
    assert resolve("mine.toml").preset == resolve(name).preset
    assert resolve(name).preset.description in run("presets").stdout


def test_the_list_has_every_preset_once_and_the_everyday_ones_first(run):
    lines = run("presets").stdout.splitlines()
    listed = [line.split()[0] for line in lines if line.startswith(" ")]
    assert (lines[0], listed[0], sorted(listed)) == ("Everyday jobs", "auto", catalogue.names())


def test_extends_is_relative_to_the_file_and_overrides_come_last(tmp_path):
    (tmp_path / "base.toml").write_text('extends = "room"\nfit.rounds = 5\nfit.iterations = 6')
    (tmp_path / "top.toml").write_text('extends = "base.toml"\nfit.iterations = 7\nsources = 2')
    preset = resolve(tmp_path / "top.toml", {"sources": 4}).preset
    assert (preset.fit.rounds, preset.fit.iterations, preset.sources) == (5, 7, 4)
    assert preset.start.method == "delays"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_presets_as_people_save_them(encoding, tmp_path):
    text = '# é\r\nextends = "NMF"\r\n[fit]\r\nbeta = 2\r\niterations = 9.0\r\n'
    (tmp_path / "a.toml").write_bytes(text.encode(encoding))
    fit = resolve(tmp_path / "a.toml").preset.fit
    assert (fit.beta, fit.iterations) == (2.0, 9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            'extends = "room"\n[fit]\niteratons = 3',
            "'fit.iteratons' .* nearest is 'fit.iterations'",
        ),
        ('extends = "room"\ncomponents = 3', "nearest is 'spectral.components'"),
        ('extends = "room"\nfit.beta = 1', "'fit.beta' is not a key"),
        ('extends = "room"\nfit.iterations = 0', "'fit.iterations' must be a whole number from 1"),
        ('extends = "room"\nfit.iterations = true', "not true"),
        ('extends = "room"\nspatial.mixing = "instant"', '"instantaneous", not "instant"'),
        ('extends = "room"\ntransform.windows_ms = []', "one or more"),
        ('extends = "nmf"\nfit.beta = nan', "'fit.beta' must be"),
        ('extends = "emd-nmf2d"\nspectral.channel_gains = true', "'spectral.channel_gains' needs"),
        ('extends = "rom"', "did you mean 'room'"),
        ('extend = "room"', "nearest is 'extends'"),
        ('extends = "bad.toml"', "leads back"),
        ("extends = 3", "in quotes"),
        ('method = "magic"', "'method' must be one of"),
        ("", "give 'extends'"),
        ('format = 2\nmethod = "nmf"', "newer audiosep"),
        ("[fit", "not valid TOML"),
    ],
)
def test_a_mistake_names_the_file_and_the_key(text, message, tmp_path):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(PresetError, match=f"bad.toml: .*{message}"):
        resolve(tmp_path / "bad.toml")


@pytest.mark.parametrize(
    ("text", "value"), [("a=1", 1), ("a = 0.5", 0.5), ("a=full", "full"), ("a=[1, 2]", [1, 2])]
)
def test_override_values_are_toml_or_bare_words(text, value):
    assert parse_override(text) == ("a", value)
