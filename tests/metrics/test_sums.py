"""Two stems, scored on a data set of four."""

import numpy as np
import pytest
import soundfile
from signals import RATE, sdr

import audiosep

NAMES = "vocals", "drums", "bass", "other"
TRUE = dict(zip(NAMES, 0.1 * np.random.default_rng(0).standard_normal((4, 4000)), strict=True))
BAND = TRUE["drums"] + TRUE["bass"] + TRUE["other"]
VOICE, REST = TRUE["vocals"] + 0.1 * BAND, 0.9 * BAND + 0.2 * TRUE["vocals"]


@pytest.mark.parametrize("name", ["accompaniment", "No_Vocals"])
def test_the_rest_is_scored_against_the_sum(name):
    found = audiosep.evaluate(TRUE, {"vocals": VOICE, name: REST}, RATE)
    summed = audiosep.evaluate({"vocals": TRUE["vocals"], name: BAND}, {name: REST}, RATE)
    assert [stem.reference for stem in found.stems] == ["vocals", name]
    assert found.stems[1].sdr == pytest.approx(sdr(BAND, REST), abs=0.01)
    assert found.stems[1].sir == pytest.approx(summed.stems[0].sir, abs=0.01)
    assert (found.unmatched_references, found.unmatched_estimates) == ([], [])
    assert found.sums == {name: ["drums", "bass", "other"]}


@pytest.mark.parametrize(
    ("references", "estimates", "sums"),
    [
        (NAMES, ["no_bass"], {"no_bass": ["vocals", "drums", "other"]}),
        (NAMES, ["drums", "accompaniment"], {"accompaniment": ["bass", "other"]}),
        (NAMES, [*NAMES, "accompaniment"], {"accompaniment": ["drums", "bass", "other"]}),
        (NAMES, ["no_piano"], {}),
        (NAMES[1:], ["vocals", "accompaniment"], {}),
        (["vocals", "drums"], ["vocals", "accompaniment"], {}),
        ([*NAMES, "accompaniment"], ["accompaniment"], {}),
    ],
)
def test_what_is_summed(references, estimates, sums):
    sides = (
        {name: TRUE.get(name, REST)[:900] for name in side} for side in (references, estimates)
    )
    assert audiosep.evaluate(*sides, RATE).sums == sums


def test_two_stems_pass_a_gate_on_four(run, tmp_path):
    for folder, stems in {"true": TRUE, "two": {"vocals": VOICE, "no_vocals": REST}}.items():
        (tmp_path / folder).mkdir()
        for name, audio in stems.items():
            soundfile.write(f"{folder}/{name}.wav", audio, RATE)
    result = run("evaluate", "true", "two", "--min-sdr", 10, "-q")
    assert result.exit_code == 0
    assert [line.split()[0] for line in result.stdout.splitlines()[2:]] == [
        "vocals",
        "no_vocals",
        "mean",
    ]
