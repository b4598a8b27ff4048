"""No audio is lost or shifted in silence, whatever is wrong with its file."""

import os
import shutil
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import correlate
from signals import RATE, panned, sdr, voices

import audiosep
from audiosep.files.decode import Excerpt, headers, layouts, read_audio
from audiosep.files.decode.ffmpeg import audio_tracks

AUDIO = panned(seconds=2).sum(0)
[LONG] = voices(1, seconds=8)
TAGS = b"LIST" + struct.pack("<I", 12) + b"INFOIART\0\0\0\0"

needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not installed")
pytestmark = pytest.mark.usefixtures("run")


def ffmpeg(arguments):
    subprocess.run(["ffmpeg", "-v", "error", "-y", *arguments.split()], check=True)


def read(name, **excerpt):
    audio, _, warnings = read_audio(Path(name), Excerpt(**excerpt))
    return audio[:, :].T, warnings


def patch(name, at, data):
    whole = Path(name).read_bytes()
    Path(name).write_bytes(whole[:at] + data + whole[at + len(data) :])


@pytest.mark.parametrize("name", ["a.wav", "a.aiff", "a.flac", "a.ogg", "a.mp3", "a.w64", "a.rf64"])
def test_a_truncated_file_is_used_with_a_warning(name):
    soundfile.write(name, np.tile(AUDIO, (4, 1)), RATE)
    os.truncate(name, Path(name).stat().st_size * 6 // 10)
    audio, [warning] = read(name)
    assert "truncated" in warning
    assert 0.35 < len(audio) / (4 * len(AUDIO)) < 0.7


@pytest.mark.parametrize("after", [b"", TAGS, TAGS + b"TAG" + bytes(125)], ids=["", "list", "id3"])
@pytest.mark.parametrize("size", [0, 32000, 0x7FFFF000, 0xFFFFFFFF])
def test_a_wav_with_a_wrong_size_is_read_whole_and_no_further(size, after):
    soundfile.write("a.wav", AUDIO, RATE)
    whole, _ = read("a.wav")
    patch("a.wav", Path("a.wav").stat().st_size, after)
    assert read("a.wav")[1] == []
    for at in (4, 40):
        patch("a.wav", at, struct.pack("<I", size))
    found, warnings = read("a.wav")
    assert_array_equal(found, whole)
    assert len(warnings) == (size < 1 << 30)


@pytest.mark.parametrize(
    ("name", "field", "offset", "size"),
    [
        ("a.aiff", b"SSND", 4, struct.pack(">I", 4008)),
        ("a.rf64", b"ds64", 16, struct.pack("<QQ", 4000, 1000)),
        ("a.w64", b"data", 16, struct.pack("<Q", 4024)),
        ("a.flac", b"fLaC", 22, struct.pack(">I", 1000)),
    ],
)
def test_other_headers_that_claim_too_little(name, field, offset, size):
    soundfile.write(name, AUDIO, RATE)
    whole, _ = read(name)
    patch(name, Path(name).read_bytes().index(field) + offset, size)
    assert_array_equal(read(name)[0], whole)


@pytest.mark.parametrize("size", [4000, 0x7FFFF000, 0xFFFFFFFF])
def test_a_wav_past_4_gib_has_all_its_frames(size):
    """The file is sparse, and only its header is decoded."""
    soundfile.write("a.wav", AUDIO, RATE)
    patch("a.wav", 40, struct.pack("<I", size))
    os.truncate("a.wav", 44 + 2**32 + 4000)
    with Path("a.wav").open("ab") as file:
        file.write(TAGS)
    with Path("a.wav").open("rb") as raw, headers.mapped(raw) as data:
        assert soundfile.SoundFile(headers.resized(raw, data)[0]).frames == 2**30 + 1000


def test_a_flac_without_its_length_is_read_whole():
    soundfile.write("a.flac", AUDIO, RATE)
    patch("a.flac", 22, bytes(4))
    audio, warnings = read("a.flac")
    assert (len(audio), warnings) == (len(AUDIO), [])


@needs_ffmpeg
@pytest.mark.parametrize("suffix", ["opus", "ogg", "flac", "mp3"])
def test_damage_in_the_middle_moves_nothing_after_it(suffix):
    soundfile.write("a.wav", LONG, RATE)
    ffmpeg(f"-i a.wav -ar 48000 {(name := f'a.{suffix}')}")
    whole, _ = read(name)
    patch(name, Path(name).stat().st_size * 45 // 100, bytes(3000))
    found, [warning] = read(name)
    assert len(found) == pytest.approx(len(whole), abs=1500)
    assert_allclose(found[270_000:370_000], whole[270_000:370_000], atol=0.01)
    start, end = (float(word) for word in warning.split() if word[0].isdigit())
    assert 1.5 < start < end < 5.5
    assert np.abs(found[int(48000 * (start + 0.06)) : int(48000 * (end - 0.03))]).sum() < 1e-3


def test_without_ffmpeg_an_ogg_with_a_hole_is_refused(run, monkeypatch):
    soundfile.write("a.ogg", LONG, RATE)
    patch("a.ogg", Path("a.ogg").stat().st_size // 2, bytes(99))
    monkeypatch.setenv("PATH", "")
    assert "damaged in the middle" in run("separate", "a.ogg").stderr


@needs_ffmpeg
def test_sound_stays_in_step_with_the_picture():
    soundfile.write("a.wav", LONG, RATE)
    cut = "-af aselect='not(between(t,2,3))'"
    ffmpeg(f"-f lavfi -i color=s=16x16:d=9:r=2 -itsoffset 1 -i a.wav {cut} -c:a pcm_s16le a.mkv")
    found, warnings = read("a.mkv")
    assert [text[:17] for text in warnings] == ["The sound starts ", "The sound is miss"]
    assert not found[:RATE].any()
    assert not found[int(2.2 * RATE) : 3 * RATE].any()
    assert sdr(LONG[4 * RATE :], found[5 * RATE :, 0]) > 40


@needs_ffmpeg
@pytest.mark.parametrize(("name", "late"), [("a.ts", 1.5), ("a.ts", 9), ("a.mpg", 1.5)])
def test_sound_that_starts_late_in_a_broadcast_stream(name, late):
    soundfile.write("a.wav", LONG, RATE)
    ffmpeg(f"-f lavfi -i color=s=16x16:d=18 -itsoffset {late} -i a.wav -c:a mp2 {name}")
    found, [warning] = read(name)
    lag = correlate(found[:, 0], LONG).argmax() - len(LONG) + 1
    assert lag / RATE == pytest.approx(late, abs=0.02)
    assert warning.startswith("The sound starts ")


@needs_ffmpeg
@pytest.mark.parametrize("programs", [("ffmpeg", "ffprobe"), ("ffmpeg",)])
def test_each_track_counts_once_whatever_its_language(programs, mix, monkeypatch):
    twice = "-map 0 -map 1 -program st=0:st=1 -program st=1"
    ffmpeg(f"-f lavfi -i color=s=16x16:d=2 -i mix.wav {twice} a.ts")
    spaced = ["ffmpeg", "-v", "error", "-i", "mix.wav", "-metadata:s:a", "language=en US", "a.mkv"]
    subprocess.run(spaced, check=True)
    found = {name: shutil.which(name) for name in programs}
    monkeypatch.setattr(shutil, "which", found.get)
    assert [len(audio_tracks(Path(name))) for name in ("a.ts", "a.mkv")] == [1, 1]
    assert ("install ffprobe" in "".join(read("a.ts")[1])) == ("ffprobe" not in programs)


@needs_ffmpeg
@pytest.mark.parametrize("name", ["a.caf", "a.aiff"])
@pytest.mark.parametrize(("layout", "mask"), [("5.1", 0x3F), ("quad", 0x33), ("7.1", 0x63F)])
def test_the_speakers_of_caf_and_aiff(name, layout, mask):
    ffmpeg(f"-f lavfi -i anullsrc=cl={layout}:d=0.1 {name}")
    with Path(name).open("rb") as raw, headers.mapped(raw) as data:
        assert sum(layouts.speakers(data, mask.bit_count())) == mask


@pytest.mark.parametrize("tag", [123 << 16 | 6, 0])
def test_a_caf_in_the_order_of_film_comes_in_that_of_wav(tag):
    """Left, centre, right, the surrounds and the subwoofer, by the layout's number or by labels."""
    labels = [1, 3, 2, 5, 6, 4]
    soundfile.write("a.caf", np.tile(labels, (9, 1)) / 8, RATE)
    described = b"".join(struct.pack(">I16x", label) for label in labels) * (not tag)
    layout = struct.pack(">4sQIII", b"chan", 12 + len(described), tag, 0, 6 * (not tag)) + described
    whole = Path("a.caf").read_bytes()
    Path("a.caf").write_bytes(whole[:52] + layout + whole[52:])
    assert (8 * read("a.caf")[0][0]).tolist() == [1, 2, 3, 4, 5, 6]


@needs_ffmpeg
def test_the_default_track_is_taken_unless_another_is_chosen(run, mix):
    marks = "-disposition:a:0 0 -disposition:a:1 default"
    ffmpeg(f"-f lavfi -i sine=d=1 -i mix.wav -map 0 -map 1 {marks} -c:a flac a.mkv")
    audio, [warning] = read("a.mkv")
    assert (audio.shape, "--track" in warning) == (AUDIO.shape, True)
    assert read("a.mkv", track=1)[0].shape == (44100, 1)
    for command in ("separate", "estimate-order", "train-bases -o a.npz"):
        assert "no --track 3" in run(*command.split(), "a.mkv", "--track", 3).stderr
    assert "no --track 2" in run("separate", mix, "--track", 2).stderr
    ffmpeg("-f lavfi -i color=s=16x16:d=1 mute.mp4")
    assert "no audio track" in run("separate", "mute.mp4").stderr


@needs_ffmpeg
@pytest.mark.parametrize("name", ["a.ogg", "a.opus"])
@pytest.mark.parametrize(("layout", "count"), [("3.0", 3), ("5.0", 5), ("5.1", 6), ("7.1", 8)])
def test_surround_comes_in_the_order_of_wav(name, layout, count):
    hertz = [200, 300, 400, 50, 600, 700, 800, 900][:count]
    tones = "|".join(f".2*sin(2*PI*{one}*t)" for one in hertz)
    ffmpeg(f"-f lavfi -i aevalsrc={tones}:c={layout}:d=1:s=48000 {name}")
    ffmpeg(f"-i {name} theirs.wav")
    ours, theirs = (
        np.abs(np.fft.rfft(read(n)[0], 48000, 0)).argmax(0) for n in (name, "theirs.wav")
    )
    assert ours.tolist() == theirs.tolist()
    assert sorted(ours) == sorted(hertz)


@needs_ffmpeg
def test_decoders_keep_quiet(mix, capfd):
    ffmpeg("-i mix.wav -c:a libmp3lame inside.wav")
    audio, warnings = read("inside.wav")
    assert (len(audio) >= len(AUDIO), warnings) == (True, [])
    soundfile.write("cut.mp3", LONG, RATE)
    os.truncate("cut.mp3", 9000)
    read("cut.mp3")
    assert capfd.readouterr().err == ""


@needs_ffmpeg
def test_ffmpeg_gets_no_file_that_is_open_for_writing(mix, monkeypatch):
    """Windows would refuse it."""
    ffmpeg("-i mix.wav a.m4a")
    start, outputs = subprocess.run, []

    def watched(command, **options):
        after = command[command.index("-i") + 2 :]
        outputs.extend(Path(word[5:]) for word in after if word.startswith("file:"))
        assert not any(path.exists() for path in outputs)
        return start(command, **options)

    monkeypatch.setattr(subprocess, "run", watched)
    with Path("a.m4a").open() as piped:
        monkeypatch.setattr(sys, "stdin", piped)
        assert len(read("-")[0]) >= len(AUDIO)
    assert outputs


@pytest.mark.parametrize(
    "command", ["separate", "estimate-order", "train-bases -o a.npz", "evaluate a.wav"]
)
def test_an_absurd_rate_is_refused_by_every_subcommand(command, run):
    soundfile.write("a.wav", AUDIO[:99], 100_000_000)
    result = run(*command.split(), "a.wav")
    assert (result.exit_code, "the limit is 1,536,000" in result.stderr) == (1, True)


@pytest.mark.parametrize("name", ["a.mp3", "a.ogg"])
def test_joined_files_are_never_cut_short(name, run, monkeypatch):
    parts = []
    for _ in range(2):
        soundfile.write(name, AUDIO, RATE)
        parts.append(Path(name).read_bytes())
    Path(name).write_bytes(b"".join(parts))
    if shutil.which("ffmpeg"):
        assert 1.95 < len(read(name)[0]) / len(AUDIO) < 2.2
    monkeypatch.setenv("PATH", "")
    assert "only its first part" in run("separate", name).stderr


@pytest.mark.parametrize(
    ("name", "data", "advice"),
    [
        ("a.mid", b"MThd\0\0\0\6\0\0\0\1\0\x60MTrk\0\0\0\4\0\xff\x2f\0", "after --midi"),
        ("a.csv", "name,start,end\r\nZoë,0,1\r\n".encode(), "after --labels"),
        ("a.txt", "\ufeff0.5\t1.5\tZoë\n".encode("utf-16-le"), "after --labels"),
        ("a.srt", b"1\n00:00:00,000 --> 00:00:01,000\nAda: Hello\n", "after --labels"),
        ("a.zip", b"PK\3\4" + bytes(60), "unpack it"),
        ("a.wav", b"version https://git-lfs.github.com/spec/v1\nsize 9\n", "git lfs pull"),
        ("a.mp3", b"\n<!DOCTYPE html>\n<html></html>", "a web page"),
    ],
)
def test_a_file_that_is_no_audio_is_called_what_it_is(name, data, advice):
    Path(name).write_bytes(data)
    with pytest.raises(audiosep.InputError, match=advice):
        read(name)


def test_bases_and_audio_in_each_others_place_lead_to_the_right_command(run, mix):
    audiosep.save_bases(audiosep.train_bases(LONG, RATE, name="ada"), "ada.npz")
    assert "after --bases" in run("separate", "ada.npz").stderr
    for wrong in (mix, "."):
        assert "train-bases AUDIO" in run("separate", mix, "--bases", wrong).stderr
