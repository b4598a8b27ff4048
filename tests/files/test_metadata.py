"""Stems keep what their input says about itself. ffmpeg and sox are the judges."""

import json
import shutil
import struct
import subprocess
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose
from signals import RATE, sdr

from audiosep.dsp.resample import resampled
from audiosep.files import encode
from audiosep.files.decode import WHOLE, read_audio
from audiosep.files.encode import Encoding, write_audio
from audiosep.files.metadata import Metadata, read_metadata
from audiosep.runtime.signal import chunks

needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffprobe"), reason="ffmpeg is not installed")

WHOLE_MIX = "-p", "nmf", "-n", 1, "-q"
TAGS = "-metadata", "title=Été 音", "-metadata", "artist=Somebody"


def sweeps(channels, rate, samples):
    """(channel, sample), each unlike the others. The fourth is a subwoofer's."""
    time = np.arange(samples) / rate
    hertz = [50 if k == 3 else 150 * (k + 1) + 300 * time for k in range(channels)]
    return np.array([0.3 * np.sin(2 * np.pi * one * time) for one in hertz], np.float32)


def make(name, *flags, channels=2):
    soundfile.write("plain.wav", sweeps(channels, RATE, RATE).T, RATE)
    subprocess.run(["ffmpeg", "-v", "error", "-i", "plain.wav", *flags, name], check=True)


def probe(path):
    command = ["ffprobe", "-v", "error", "-of", "json", "-show_format", "-show_streams", path]
    found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    [stream] = found["streams"]
    tags = found["format"].get("tags", {}) | stream.get("tags", {})
    return stream | {name.lower(): text for name, text in tags.items()}


@needs_ffmpeg
@pytest.mark.parametrize("format", ["wav", "flac", "opus", "mp3"])
def test_tags_and_the_time_reference_which_start_moves(format, run):
    make("a.wav", *TAGS, "-write_bext", "1", "-metadata", "time_reference=5000000000")
    assert run("separate", "a.wav", "--start", 0.25, "--format", format, *WHOLE_MIX).exit_code == 0
    found = probe(f"separated/a/source_1.{format}")
    assert (found["title"], found["artist"]) == ("Été 音 (source_1)", "Somebody")
    assert format == "mp3" or int(found["time_reference"]) == 5_000_000_000 + RATE // 4


@needs_ffmpeg
@pytest.mark.parametrize("name", ["a.mp3", "a.m4a"])
def test_tags_are_read_from_other_containers(name, run):
    make(name, *TAGS)
    assert read_metadata(Path(name), WHOLE, RATE).tags == {"title": "Été 音", "artist": "Somebody"}


@needs_ffmpeg
@pytest.mark.parametrize("name", ["a.m4a", "a.wav", "a.flac", "a.ogg", "a.opus", "a.mp3"])
def test_the_track_number_and_comment_as_ffmpeg_writes_them(name, run):
    make(name, "-metadata", "track=7", "-metadata", "comment=Été")
    assert read_metadata(Path(name), WHOLE, RATE).tags == {"tracknumber": "7", "comment": "Été"}


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


@pytest.mark.parametrize("kind", [b"RF64", b"BW64"])
def test_the_time_reference_after_the_audio_of_a_large_wav(kind, tmp_path):
    soundfile.write(path := tmp_path / "a.wav", np.full(100, 0.5), RATE, format="RF64")
    path.write_bytes(kind + path.read_bytes()[4:] + chunk(b"bext", bytes(338) + b"\7" + bytes(263)))
    assert read_metadata(path, WHOLE, RATE).time == 7
    assert read_audio(path).audio[:, :].tolist() == [[0.5] * 100]


@pytest.mark.parametrize("where", ["iXML", "bext"])
def test_a_recorders_names_are_used_and_its_markers_and_time_move_with_the_start(where, run):
    soundfile.write(path := Path("take.wav"), sweeps(2, RATE, RATE).T, RATE)
    tracks = "".join(
        f"<TRACK><INTERLEAVE_INDEX>{k}</INTERLEAVE_INDEX><NAME>{name}</NAME></TRACK>"
        for k, name in [(2, "Boom &amp; co"), (1, "Lav")]
    )
    stamp = "<TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO>{}</TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO>"
    xml = f"<BWFXML>{stamp}<TRACK_LIST>{tracks * (where == 'iXML')}</TRACK_LIST></BWFXML>"
    described = b"sTRK3=Lav\r\nsTRK4=Boom & co\r\n" * (where == "bext")
    cues = [struct.pack("<II4s8xI", k, 0, b"data", k * RATE // 10) for k in (1, 5, 9)]
    data = path.read_bytes() + chunk(b"iXML", xml.format(100).encode())
    data += chunk(b"bext", (described.ljust(338, b"\0") + bytes([100])).ljust(602, b"\0"))
    data += chunk(b"cue ", struct.pack("<I", 3) + b"".join(cues))
    data += chunk(b"LIST", b"adtl" + chunk(b"labl", struct.pack("<I", 5) + b"clap\0"))
    path.write_bytes(data[:4] + struct.pack("<I", len(data) - 8) + data[8:])
    done = run("debleed", path, "--start", 0.25, "--duration", 0.5, "--json")
    assert [one["name"] for one in json.loads(done.stdout)["tracks"]] == ["Lav", "Boom & co"]
    written = Path("cleaned/take.wav").read_bytes()
    assert chunk(b"iXML", xml.format(100 + RATE // 4).encode()) in written
    at = RATE // 4
    assert chunk(b"cue ", struct.pack("<III4s8xI", 1, 1, at, b"data", at)) in written
    assert chunk(b"labl", struct.pack("<I", 1) + b"clap\0") in written
    assert soundfile.info("cleaned/take.wav").frames == RATE // 2


def test_ixml_has_the_written_bits_its_own_time_and_points_that_move(run):
    def xml(time, bits, *points):
        point = "<SYNC_POINT><SYNC_POINT_TYPE>{}</SYNC_POINT_TYPE><SYNC_POINT_LOW>{}"
        listed = "".join(point.format(*one) + "</SYNC_POINT_LOW></SYNC_POINT>" for one in points)
        return (
            f"<BWFXML><AUDIO_BIT_DEPTH>{bits}</AUDIO_BIT_DEPTH><BWF_TIME_REFERENCE_LOW>{time}"
            f"</BWF_TIME_REFERENCE_LOW><SYNC_POINT_COUNT>{len(points)}</SYNC_POINT_COUNT>{listed}"
            "</BWFXML>"
        ).encode()

    soundfile.write(path := Path("take.wav"), sweeps(1, RATE, RATE).T, RATE)
    given = xml(500, 16, ("RELATIVE", 9), ("RELATIVE", RATE), ("ABSOLUTE", RATE))
    data = path.read_bytes() + chunk(b"iXML", given) + chunk(b"bext", bytes(602))
    path.write_bytes(data[:4] + struct.pack("<I", len(data) - 8) + data[8:])
    run("separate", path, "--start", 0.5, "--bits", 24, *WHOLE_MIX)
    meant = xml(500 + RATE // 2, 24, ("RELATIVE", RATE // 2), ("ABSOLUTE", RATE))
    assert chunk(b"iXML", meant) in Path("separated/take/source_1.wav").read_bytes()


def test_the_speakers_of_labels_are_printed_even_if_not_written(run, mix):
    Path("who.txt").write_text("0\t1\tAda\n1\t2\tBo\n")
    done = run("separate", mix, "--labels", "who.txt", "--only", "Ada")
    assert "the labels name Ada, Bo" in done.stdout


def test_tags_are_read_through_a_file_object(tmp_path, monkeypatch):
    with soundfile.SoundFile(path := tmp_path / "a.aiff", "w", RATE, 1) as file:
        file.title = "Ete"
        file.write(np.zeros(100))
    monkeypatch.delattr("os.dup")  # A descriptor means nothing to another C runtime.
    monkeypatch.setattr("audiosep.files.decode.mp3.hushed", nullcontext)
    assert read_metadata(path, WHOLE, RATE).tags == {"title": "Ete"}


def test_a_windows_tag_and_a_time_reference_after_the_audio(tmp_path):
    with soundfile.SoundFile(path := tmp_path / "a.wav", "w", RATE, 1) as file:
        file.title = "Ete"
        file.write(np.zeros(100))
    stamp = b"bext" + (602).to_bytes(4, "little") + (bytes(338) + b"\7").ljust(602, b"\0")
    path.write_bytes(path.read_bytes().replace(b"Ete", "Été".encode("cp1252")) + stamp)
    found = read_metadata(path, WHOLE, RATE)
    assert (found.tags, found.time) == ({"title": "Été"}, 7)


@needs_ffmpeg
@pytest.mark.parametrize(
    ("name", "format", "layout"),
    [
        ("a.caf", "wav", "5.1"),
        ("a.aiff", "wav", "5.1"),
        ("a.wav", "wav", "5.1(side)"),
        ("a.flac", "flac", "hexagonal"),
        ("a.wv", "wav", "6.0"),
    ],
)
def test_the_speakers_are_kept(name, format, layout, run):
    make(name, "-af", f"channelmap=channel_layout={layout}", channels=6)
    assert run("separate", name, "--format", format, *WHOLE_MIX).exit_code == 0
    assert probe(f"separated/a/source_1.{format}")["channel_layout"] == layout


@pytest.mark.skipif(not shutil.which("sox"), reason="sox is not installed")
@pytest.mark.parametrize("bits", ["16", "24", "float"])
@pytest.mark.parametrize(("channels", "speakers"), [(1, 0), (6, 0x60F)])
@pytest.mark.parametrize("limit", [0, encode.WAV_LIMIT])
def test_sox_reads_a_wav_without_a_word(bits, channels, speakers, limit, tmp_path, monkeypatch):
    monkeypatch.setattr(encode, "WAV_LIMIT", limit)
    audio, path = sweeps(channels, RATE, 101), tmp_path / "a.wav"
    write_audio(path, audio, RATE, Encoding("wav", bits), 1, Metadata({"title": "ab"}, speakers, 9))
    done = subprocess.run(["sox", path, "-t", "f32", "-"], capture_output=True, check=True)
    assert done.stderr == b""
    assert_allclose(np.frombuffer(done.stdout, "f4").reshape(-1, channels).T, audio, atol=2e-5)
    assert_allclose(soundfile.read(path, always_2d=True)[0].T, audio, atol=2e-5)


@needs_ffmpeg
@pytest.mark.parametrize(
    ("format", "rate", "held", "channels"),
    [
        ("mp3", 44100, 44100, 2),
        ("mp3", 96000, 48000, 1),
        ("opus", 44100, 48000, 2),
        ("opus", 16000, 16000, 6),
    ],
)
def test_lossy_stems_are_gapless_in_step_and_repeatable(format, rate, held, channels, tmp_path):
    audio, paths = sweeps(channels, rate, rate // 2), [tmp_path / name for name in "ab"]
    for path in paths:
        write_audio(path, audio, rate, Encoding(format, None), 1, Metadata({"title": "a"}))
    assert paths[0].read_bytes() == paths[1].read_bytes()
    command = ["ffmpeg", "-v", "error", "-i", path, "-ar", str(held), "-f", "f32le", "-"]
    theirs = np.frombuffer(subprocess.run(command, capture_output=True).stdout, "f4")
    ours, expected = read_audio(path), sweeps(channels, held, held // 2)
    assert (ours.rate, ours.warnings) == (held, [])
    for decoded in (ours.audio[:, :], theirs.reshape(-1, channels).T):
        assert decoded.shape == expected.shape
        assert sdr(expected, decoded) > max(15, sdr(expected, np.roll(decoded, 2, 1)))


def test_resampling_has_no_seam_between_chunks():
    whole = np.hstack(list(chunks(resampled(sweeps(1, 44100, 6 * 44100), 44100, 48000))))
    assert_allclose(whole[:, 99:-99], sweeps(1, 48000, 6 * 48000)[:, 99:-99], atol=1e-4)


def test_what_a_lossy_format_cannot_hold(run):
    soundfile.write("six.wav", sweeps(6, RATE, 999).T, RATE)
    for format in ("mp3", "opus"):
        assert "cannot hold 6 channel(s)" in run("separate", "six.wav", "--format", format).stderr
    assert run("separate", "six.wav", "--format", "mp3", "--bits", 16).exit_code == 2
    soundfile.write("cd.wav", sweeps(1, 44100, 999).T, 44100)
    assert "have 48000 Hz" in run("separate", "cd.wav", "--format", "opus", *WHOLE_MIX).stderr
