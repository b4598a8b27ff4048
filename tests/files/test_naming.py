"""`--name`."""

import json
from pathlib import Path

import pytest

FLAGS = "-p", "drums", "--set", 'names=["low", "high"]'


def files():
    return sorted(path.name for path in Path("separated/mix").glob("*.wav"))


def test_stems_carry_their_tracks_name_and_are_still_known_by_their_own(run, mix):
    run("separate", mix, *FLAGS, "-o", "plain")
    run("separate", mix, *FLAGS, "--name", "{track} ({stem})")
    assert files() == ["mix (high).wav", "mix (low).wav"]
    [track] = json.loads(run("evaluate", "plain", "separated", "--json").stdout)["tracks"]
    assert {stem["estimate"] for stem in track["stems"]} == {"low", "high"}
    run("separate", mix, *FLAGS, "--name", "{track}", "--only", "low")
    assert files() == ["mix.wav"]


@pytest.mark.parametrize(
    "template", ["{track}", "../{stem}", "{stem}.wav", "{title}-{stem}", "{stem!r}", ".{stem}", ""]
)
def test_a_bad_template_is_wrong_usage(template, run, mix):
    result = run("separate", mix, *FLAGS, "--name", template)
    assert (result.exit_code, files()) == (2, [])
    assert "--name" in result.stderr
