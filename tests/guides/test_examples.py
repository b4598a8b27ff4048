"""The worked examples of docs/guides.md run, and guides are found for batches and excerpts."""

import json
import re
import shlex
from pathlib import Path

import pytest
import soundfile
from mido import Message, MidiFile, MidiTrack
from signals import RATE, sdr, voices

PAGE = (Path(__file__).parents[2] / "docs" / "guides.md").read_text()


def write(name, audio):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(name, audio, RATE, "FLOAT")


@pytest.mark.parametrize("example", re.findall("```bash\n(.*?)```", PAGE, re.DOTALL))
def test_an_example_writes_the_stems_that_it_names(example, run):
    first, second = voices(2, seconds=1.5)
    for name in ("talk.wav", "duet.wav", "song.wav"):
        write(name, first + second)
    write("denoised/speech.wav", first)
    write("demucs/song/vocals.wav", first)
    write("demucs/song/drums.wav", second)
    Path("who.csv").write_text(*re.findall("```csv\n(.*?)```", PAGE, re.DOTALL))
    track = [Message("program_change", channel=c, program=p) for c, p in enumerate((73, 42))]
    track += [Message("note_on", channel=c, note=key) for c, key in enumerate((45, 51))]
    MidiFile(tracks=[MidiTrack([*track, Message("note_off", time=960)])]).save("duet.mid")
    for line in example.splitlines():
        done = run(*shlex.split(line, comments=True)[1:], "--json")
        assert done.exit_code == 0, done.output
        assert {*re.findall(r"\w+\.wav", line.partition("#")[2])} <= {
            *json.loads(done.stdout)["tracks"][0]["files"]
        }


def test_a_batch_finds_each_recordings_labels_and_an_excerpt_keeps_their_times(run):
    [speech] = voices(1, seconds=3)
    speech[: RATE * 3 // 2] = 0
    Path("labels").mkdir()
    for name in "abc":
        write(f"in/{name}.wav", speech)
    Path("labels/A.txt").write_text("1.5\t3\tada\n0\t0.5\tearly\n")
    Path("labels/b.csv").write_text("bo,1.5,3\n")
    done = run("separate", "in", "--labels", "labels", "--start", 1, "--json")
    first, second = (summary := json.loads(done.stdout))["tracks"]
    assert second["files"] == ["bo.wav", "other.wav"]
    assert "a silent stem, for: early" in first["warnings"][-1]
    assert sdr(speech[RATE:], soundfile.read("separated/a/ada.wav")[0]) > 15
    assert "labels has nothing for in/c.wav" in summary["failures"][0]["error"]


def test_a_batch_finds_each_recordings_stems_and_cuts_them_alike(run):
    sources = voices(2, seconds=3)
    for name, source in zip("ab", sources, strict=True):
        write(f"in/{name}.wav", sources.sum(0))
        write(f"files/{name}.wav", source)
        write(f"folders/{name}/lead.wav", source)
    for folder, stem in ("files", "b"), ("folders", "lead"):
        excerpt = "--start", 1.5, "--duration", 1
        assert (
            run("separate", "in", "--guide", folder, *excerpt, "-o", f"by-{folder}").exit_code == 0
        )
        found = soundfile.read(f"by-{folder}/b/{stem}.wav")[0]
        assert sdr(sources[1, RATE * 3 // 2 :][:RATE], found) > 15
