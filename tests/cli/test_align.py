import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import soundfile
from close import RATE, device, record, sdrs, talk

from audiosep.files.decode import WHOLE
from audiosep.files.encode import Encoding, write_audio
from audiosep.files.markers import Marker
from audiosep.files.metadata import Metadata, read_metadata

HEARD = record(talk(2, 16), metres=0)


@pytest.fixture
def files(run):
    host, guest = device(HEARD[0], 2, 0, 4000), device(HEARD[1], 0, 150, 3000, 13)
    write_audio(Path("host.wav"), host[None], 4000, Encoding(), 1, Metadata(time=100_000))
    marked = Metadata({"title": "Guest"}, marks=(Marker(3000),))
    write_audio(Path("guest.wav"), np.array([guest, -guest]), 3000, Encoding(), 1, marked)
    return "host.wav", "guest.wav"


def test_tracks_come_out_in_step_from_the_earliest_start_to_the_latest_end(run, files):
    done = run("align", *files)
    assert re.search(
        r"guest starts 2.000 s before host, with a drift of \+1[45]\d\.\d ppm", done.stdout
    )
    (host, rate), (guest, _) = (soundfile.read(f"aligned/{name}") for name in files)
    assert (rate, len(host), guest.shape) == (4000, pytest.approx(64000, abs=2), (len(host), 2))
    assert not host[:7990].any() and not guest[52010:].any()
    assert sdrs(device(HEARD[1], own=2 * RATE)[:50000], guest[:50000, 0]) > 15
    tags = [read_metadata(Path("aligned", name), WHOLE, rate) for name in files]
    assert tags[0].time == tags[1].time == pytest.approx(92_000, abs=2)
    assert (tags[1].tags, tags[1].marks[0].sample) == (
        {"title": "Guest"},
        pytest.approx(4000, abs=2),
    )
    report = json.loads(Path("aligned/report.json").read_text())
    assert report["decisions"][0]["answer"] == report["alignment"][1]["state"] == "out of step"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("host.wav", "host.wav is one recording"),
        ("host.wav guest.wav other.wav", "other.wav shares no sound with host.wav and guest.wav"),
        ("host.wav guest.wav -o .", "host.wav is an input"),
    ],
)
def test_mistakes_are_named_and_leave_nothing(run, files, words, message):
    soundfile.write("other.wav", talk(1, 9, seed=5)[0], RATE)
    done = run("align", *words.split())
    assert (done.exit_code, message in done.stderr) == (1, True)
    assert not Path("aligned").exists()


def test_the_manuals_examples_run(run, files, capsys):
    page = (Path(__file__).parents[2] / "docs/align.md").read_text()
    commands, program = re.findall("```(?:sh|python)\n(.*?)```", page, re.DOTALL)
    for line in commands.splitlines():
        assert run(*shlex.split(line, comments=True)[1:]).exit_code == 0
    exec(program, {})
    assert "out of step" in capsys.readouterr().out
