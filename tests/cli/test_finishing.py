"""One finished file. ffmpeg, ffprobe and libsndfile read what was written."""

import json
import os
import re
import resource
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from close import record, talk
from numpy.testing import assert_allclose
from outside import beside_the_picture, ebur128, ffmpeg, needs_ffmpeg, probe, tags
from scipy.signal import correlate, resample_poly
from signals import RATE, sdr, voices

from audiosep.files.encode import muxing
from audiosep.jobs import separate

WHOLE = "-p", "nmf", "-n", 1, "--only", "source_1"
"""Gives the input back."""
TWO = "-p", "drums", "--set", 'names=["low", "high"]'
PICTURE = "-f lavfi -i testsrc=s=64x48:r=10:d=4"


def read(path):
    return soundfile.read(path)[0]


def write(path, audio, rate=RATE):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, audio, rate, "FLOAT")


def left(folder="."):
    return sorted(path.name for path in Path(folder).iterdir())


def test_a_remix_is_the_stems_at_their_gains_and_leaves_them_alone(run, mix):
    run("separate", mix, *TWO)
    done = run("separate", mix, *TWO, "--remix", "Low=\N{MINUS SIGN}6 dB")
    low, high, remix = (read(f"separated/mix/{name}.wav") for name in ("low", "high", "remix"))
    assert_allclose(remix, 10 ** (-6 / 20) * low + high, atol=1e-6)
    assert "Still there from before: low.wav, high.wav" in done.stdout
    run("separate", mix, *TWO, "--remix", "low=off", "--to", "out/high.FLAC")
    assert_allclose(read("out/high.FLAC"), high, atol=1e-6)
    assert left("out") == ["high.FLAC"]


def test_a_gain_of_zero_is_not_taken_for_off_without_a_word(run, mix):
    assert "--remix low=off" in run("separate", mix, *TWO, "--remix", "low=0").stderr
    assert "=off" not in run("separate", mix, *TWO, "--remix", "low=0", "--remix", "high=1").stderr


def test_a_remix_that_would_clip_is_turned_down_and_says_so(run, mix):
    done = run("separate", mix, *TWO, "--remix", "low=30", "--remix", "high=30", "--to", "a.wav")
    assert "The remix would clip" in done.stderr
    assert_allclose(read("a.wav"), read(mix) / np.abs(read(mix)).max(), atol=1e-5)


@needs_ffmpeg
@pytest.mark.parametrize("ending", ["wav", "mp3", "opus", "m4a", "ogg"])
def test_loudness_and_peaks_hold_after_the_encoder(ending, run):
    write("talk.wav", voices(2, 4, 44100).T * 0.2, 44100)
    done = run("separate", "talk.wav", *WHOLE, "--loudness", -11, "--to", f"a.{ending}", "--json")
    [level] = json.loads(done.stdout)["tracks"][0]["levels"].values()
    loudness, peak = ebur128(f"a.{ending}")
    assert abs(loudness + 11) < 0.3 and peak <= -1
    assert (level["loudness"], level["true_peak"]) == pytest.approx((loudness, peak), abs=0.3)
    assert "was limited by up to" in done.stderr


@needs_ffmpeg
def test_a_nearly_empty_stem_is_not_raised(run):
    write("talk.wav", 0.2 * voices(1, 3)[0] + 1e-5 * np.random.default_rng(0).normal(size=3 * RATE))
    done = run("separate", "talk.wav", "-p", "denoise", "--set", "strength=0.05", "--loudness", -20)
    assert ebur128("separated/talk/speech.wav")[0] == pytest.approx(-20, abs=0.3)
    assert read("separated/talk/noise.wav").std() < 1e-3
    assert "noise.wav is nearly empty" in done.stderr


@pytest.mark.parametrize("sign", [1, -1])
def test_rate_and_mono_also_with_a_channel_that_is_inverted(sign, run):
    [voice] = voices(1, 1)
    write("wide.wav", voice[:, None] * [1, 0.5 * sign, 0.6])
    assert run("separate", "wide.wav", *WHOLE, "--mono", "--format", "mp3").exit_code == 0
    run("separate", "wide.wav", *WHOLE, "--mono", "--rate", 24000, "--to", "a.wav")
    audio, rate = soundfile.read("a.wav")
    assert rate == 24000 and sdr(0.7 * resample_poly(voice, 3, 2), audio) > 25


@needs_ffmpeg
def test_a_video_keeps_all_but_its_sound(run, mix):
    Path("s.srt").write_text("1\n00:00:00,500 --> 00:00:01,500\nHello\n")
    Path("c.txt").write_text(";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/1\nSTART=0\nEND=2\ntitle=One\n")
    streams = "-map 0 -map 1 -map 1 -map 2 -map_chapters 3 -metadata:s:a:1 language=fra"
    ffmpeg(f"{PICTURE} -i mix.wav -i s.srt -i c.txt {streams} -c:v mpeg4 -c:a aac in.mkv")
    for out in ("out.mkv", "out.mp4"):
        done = run("separate", "in.mkv", "--track", 2, *WHOLE, "--mono", "--to", out)
        assert ("were converted" in done.stderr) == (out == "out.mp4")
        _, first, second, *_ = (found := probe(out))["streams"]
        assert (first["channels"], second["channels"], second["tags"]["language"]) == (2, 1, "fra")
        assert found["chapters"][0]["tags"]["title"] == "One"
        copied = [ffmpeg(f"-i {one} -map 0:v -c copy -f md5 -") for one in ("in.mkv", out)]
        assert copied[0] == copied[1] and b"Hello" in ffmpeg(f"-i {out} -f srt -")
    refused = run("separate", "in.mkv", *WHOLE, "--to", "out.webm")
    assert "WEBM cannot hold its streams" in refused.stderr
    assert "cannot be cut" in run("separate", "in.mkv", *WHOLE, "--start", 1, "--to", out).stderr


@needs_ffmpeg
@pytest.mark.parametrize(
    ("made", "ending"),
    [
        (f"{PICTURE} -itsoffset 0.7 -i talk.wav -c:a aac in.mp4", "mp4"),
        (f"{PICTURE} -itsoffset 0.7 -i talk.wav -c:v mpeg2video -c:a mp2 in.ts", "mkv"),
        (f"-itsoffset 0.7 {PICTURE} -i talk.wav -c:v mpeg2video -c:a mp2 in.ts", "ts"),
        (f"{PICTURE} -i talk.wav -af 'asetpts=PTS+gte(T\\,1.5)*0.6/TB' -c:a flac in.mkv", "mov"),
    ],
    ids=["late", "late in a broadcast", "early", "gap"],
)
def test_the_sound_stays_with_the_picture(made, ending, run):
    write("talk.wav", talk(1, 3, rate=RATE)[0])
    ffmpeg(made)
    source = made.split()[-1]
    assert run("separate", source, *WHOLE, "--to", f"out.{ending}").exit_code == 0
    before, after = (beside_the_picture(one, RATE) for one in (source, f"out.{ending}"))
    for part in np.array_split(np.arange(len(before)), 2):
        lag = correlate(after, before[part], "full").argmax() - len(part) + 1 - part[0]
        assert abs(lag) < 0.003 * RATE


@needs_ffmpeg
def test_cover_lyrics_and_tempo_follow_from_format_to_format(run, mix):
    """Each file is made from the last, under a name and with tags that a shell would act on."""
    ffmpeg("-f lavfi -i color=s=192x192,format=rgb24,noise=alls=99 -frames:v 1 cover.png")
    lyrics, title = "Été; a=b\n#2 \\ $(touch x) " * 90 + "end", "-i `touch x` 'a\"%d\\"
    words = "-metadata", f"lyrics={lyrics}", "-metadata", f"title={title}", "-metadata", "BPM=97"
    ffmpeg(
        "-i mix.wav -i cover.png -map 0 -map 1 -c:v copy -disposition:v attached_pic",
        *words,
        "a.flac",
    )
    source, cover = "a.flac", Path("cover.png").read_bytes()
    assert len(cover) > 255**2  # More than a page of Ogg.
    for ending in ("mp3", "opus", "m4a", "ogg", "wav", "flac", "mkv"):
        out = f"-concat:$(touch x) %d.{ending}"
        assert run("separate", *WHOLE, f"--to={out}", "--", source).exit_code == 0
        found, source = tags(out), out
        assert found["title"] == title, ending
        # ffprobe shows no tempo of MP4, nor ID3 beside WAV's own tags; the next file will.
        assert ending == "wav" or (found.get("lyrics") or found["lyrics-xxx"]) == lyrics
        assert ending in ("m4a", "wav") or (found.get("bpm") or found["tbpm"]) == "97"
        assert ffmpeg("-i", f"file:{out}", *"-map 0:v -c copy -f image2pipe -".split()) == cover  # noqa: SIM905
    assert "x" not in left()


def test_clips_are_cut_from_each_talkers_stem(run, mix):
    command = "separate", mix, "--labels", "who.txt", "--clips", "--rate", 8000, "--mono"
    Path("who.txt").write_text("0\t0.5\tAda\n0.5\t1.25\tBo\n1.25\t9\tAda\n")
    run(*command)
    folder = Path("separated/mix").resolve()
    rows = [*map(json.loads, (folder / "clips/manifest.jsonl").read_text().splitlines())]
    assert [(row["speaker"], row["duration"]) for row in rows] == [
        ("Ada", 0.5),
        ("Bo", 0.75),
        ("Ada", 0.75),
    ]
    assert rows[1]["audio_filepath"] == str(folder / "clips/Bo/00000.500-00001.250.wav")
    assert_allclose(read(rows[1]["audio_filepath"]), read(folder / "Bo.wav")[4000:10000])
    (folder / "clips/Ada/words.txt").write_text("mine")
    Path("who.txt").write_text("0\t1\tAda\n1\t2\tCy\n")
    assert run(*command).exit_code == 0
    assert left(folder / "clips") == ["Ada", "Cy", "manifest.jsonl"]
    assert left(folder / "clips/Ada") == ["00000.000-00001.000.wav", "words.txt"]


def test_one_talkers_clips_are_found_between_the_pauses(run):
    [voice] = voices(1, 1.5)
    write("talk.wav", np.r_[voice, np.zeros(2 * RATE), voice])
    run("separate", "talk.wav", "-p", "denoise", "--set", "strength=0.05", "--clips")
    assert [name[:5] for name in left("separated/talk/clips/speech")] == ["00000", "00003"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("-p band --remix piano=-3", "no stem 'piano'; choose from vocals, drums, bass, other"),
        ("--remix vocals", "is not like vocals=-6"),
        ("--remix vocals=nan", "is not like vocals=-6"),
        ("--remix vocals=900", "at most 60 dB"),
        ("--remix vocals=1 --remix Vocals=2", "two gains"),
        ("--remix vocals=1 --only vocals", "takes no --only"),
        ("--to a.wav", "several stems"),
        ("ref/a.wav --only vocals --to a.wav", "several inputs"),
        ("--only vocals --to a.xyz", "the ending .xyz cannot be written"),
        ("--only vocals --to a.wav --html", "--html is for a folder"),
        ("--only vocals --to a.wav --format mp3", "leave out --format"),
        ("--only vocals --to - --json", "fills standard output"),
        ("--only vocals --to a.opus --rate 44100", "make it 48000"),
        ("--loudness 16", "from -60 to -5"),
        ("--rate 16", "whole hertz"),
        ("-p drums --clips", "--clips cuts talk"),
        (f"--name {'é' * 125}{{stem}}", "the limit is 255"),
    ],
)
def test_bad_use_is_refused_before_the_work(words, cause, run, mix, monkeypatch):
    monkeypatch.setattr(separate, "separate", None)
    done = run("separate", mix, *words.split())
    assert (done.exit_code, left()) == (2, ["mix.wav", "ref"]) and cause in done.stderr


def test_a_video_needs_ffmpeg(run, mix, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert "writing .mp4 takes ffmpeg" in run("separate", mix, *WHOLE, "--to", "a.mp4").stderr


def test_only_its_own_file_is_replaced_without_force_and_an_input_never(run, mix):
    command = "separate", mix, *WHOLE, "--to"
    Path("link.wav").symlink_to(mix)
    assert "is an input" in run(*command, "link.wav", "--force").stderr
    shutil.copy("ref/a.wav", "a.wav")
    assert "--force" in run(*command, "a.wav").stderr
    assert run(*command, "a.wav", "--force").exit_code == run(*command, "a.wav").exit_code == 0
    with Path("a.wav").open("rb+") as file:
        file.seek(-4, 2), file.write(b"mine")
    assert "was changed since" in run(*command, "a.wav").stderr


@pytest.mark.parametrize("name", ["a.wav", pytest.param("a.mkv", marks=needs_ffmpeg)])
def test_a_full_disk_leaves_the_old_file(name, run, mix):
    run("separate", mix, *WHOLE, "--mono", "--to", name)
    before, limits = Path(name).read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(before), limits[1]))
    try:
        done = run("separate", mix, *WHOLE, "--to", name)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "cannot write the file" in done.stderr
    assert (Path(name).read_bytes(), left()) == (before, [name, "mix.wav", "ref"])


@needs_ffmpeg
def test_an_interrupt_ends_the_encoder_and_leaves_nothing(run, mix, monkeypatch):
    def cut_short(command, feed):
        def some(pipe):
            feed(pipe)
            if "-t" not in command:
                raise KeyboardInterrupt

        whole(command, some)

    whole = muxing._run
    monkeypatch.setattr(muxing, "_run", cut_short)
    assert run("separate", mix, *WHOLE, "--to", "a.m4a").exit_code == 130
    assert left() == ["mix.wav", "ref"]


def test_a_pipe_gets_only_wav_and_may_be_closed(run, mix):
    Path("piped.wav").write_bytes(run("separate", mix, *WHOLE, "--to", "-").stdout_bytes)
    run("separate", mix, *WHOLE, "--to", "a.wav")
    assert Path("piped.wav").read_bytes() == Path("a.wav").read_bytes()
    reader, writer = os.pipe()
    os.close(reader)
    command = [
        sys.executable,
        "-m",
        "audiosep",
        "separate",
        mix,
        *map(str, WHOLE),
        "-q",
        "--to",
        "-",
    ]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


def test_stems_that_were_asked_for_by_name_stay(run, mix):
    for stem in ("no_low", "no_high", "low"):
        assert run("separate", mix, *TWO, "--only", stem).exit_code == 0
    assert left("separated/mix") == ["low.wav", "no_high.wav", "no_low.wav", "report.json"]
    assert run("separate", mix, *TWO, "--only", "no_low", "--format", "flac").exit_code == 0
    assert left("separated/mix") == ["low.wav", "no_high.wav", "no_low.flac", "report.json"]


def test_stems_that_were_finished_otherwise_are_not_skipped(run, mix):
    for flags in ([], ["--loudness", -20], ["--remix", "low=off"], []):
        skips = [run("separate", mix, *TWO, *flags, "--skip-existing").stdout for _ in range(2)]
        assert ["1 skipped" in said for said in skips] == [False, True]


def test_a_flag_given_twice_and_a_folder_named_like_a_file_are_warned_of(run, mix):
    done = run("separate", mix, "-p", "band", *WHOLE, "-o", "clean.mp4")
    assert "--preset takes one value" in done.stderr and "give --to clean.mp4" in done.stderr
    assert done.exit_code == 0


@needs_ffmpeg
def test_raw_tracks_become_an_episode(run):
    """The guest is 18 dB quieter and starts late, and the third input only hisses."""
    true = talk(2, 16, rate=8000) * (np.arange(16 * 8000) // (4 * 8000) % 2 == [[0], [1]])
    (host, guest), spare = (
        record(true, rate=8000),
        5e-4 * np.random.default_rng(0).normal(size=9000),
    )
    for name, audio in {"host": host, "guest": guest[4000:] / 8, "spare": spare}.items():
        write(f"{name}.wav", audio, 8000)
    words = "debleed host.wav guest.wav spare.wav --loudness -19 --rate 16000 --to show.m4a"
    done = run(*words.split())
    assert "Next to nothing is left of spare" in done.stderr
    loudness, peak = ebur128("show.m4a")
    assert abs(loudness + 19) < 0.3 and peak <= -1
    show = np.frombuffer(ffmpeg("-i show.m4a -ar 8000 -f f32le -"), np.float32)[: true.shape[1]]
    gains = true @ show / np.sum(true**2, 1)
    assert abs(20 * np.log10(gains[0] / gains[1])) < 3 and sdr(gains @ true, show) > 10


@needs_ffmpeg
def test_a_mixdown_goes_under_the_cameras_picture(run):
    camera, lapel = record(true := talk(2, 6, rate=8000), rate=8000)
    write("camera.wav", camera[8000:], 8000), write("lapel.wav", lapel, 8000)
    ffmpeg(f"{PICTURE} -i camera.wav -c:a flac camera.mkv")
    assert (
        "name camera.mkv first" in run("debleed", "lapel.wav", "camera.mkv", "--to", "a.mkv").stderr
    )
    done = run("debleed", "camera.mkv", "lapel.wav", "--to", "a.mkv")
    assert "1.0 s of sound before or after the video" in done.stderr
    assert sdr(true.sum(0)[8000:], beside_the_picture("a.mkv", 8000)) > 10


def test_a_season_is_cleaned_episode_by_episode(run):
    for seed in range(2):
        for name, track in zip(("host", "guest"), record(talk(2, 6, seed)), strict=True):
            write(f"season/ep{seed}/{name}.wav", track, 2000)
    Path("season/ep2").mkdir(), [Path(f"season/ep2/{n}.wav").write_text("damaged") for n in "ab"]
    done = run("debleed", "season", "-j", 2, "--name", "{track}_clean", "--json")
    assert (done.exit_code, len(json.loads(done.stdout)["failures"])) == (1, 1)
    for seed in range(2):
        assert sdr(talk(2, 6, seed)[0], read(f"cleaned/ep{seed}/host_clean.wav")) > 15
    assert "3 folders" in run("debleed", "season", "--to", "a.wav").stderr
    shutil.rmtree("season/ep2")
    run("debleed", "season", "--together", "-o", "one")
    assert len(left("one")) == 5


def test_the_page_of_tracks_plays_each_from_its_own_start(run):
    pytest.importorskip("matplotlib")
    host, guest = record(talk(2, 6))
    write("aux.wav", host, 2000), write("aux_.wav", guest[1000:], 2000)
    run("debleed", "aux.wav", "aux_.wav", "--html")
    assert left("cleaned") == ["aux_.wav", "aux__.wav", "report.html", "report.json"]
    page = Path("cleaned/report.html").read_text()
    start = re.search(r'data-start="(\S+)" src="aux__.wav"', page)[1]
    assert float(start) == pytest.approx(0.5, abs=0.01) and "aux_ 100%" in page


@needs_ffmpeg
def test_the_manuals_examples_run(run):
    page = (Path(__file__).parents[2] / "docs/finishing.md").read_text()
    host, guest = record(voices(2, 2), rate=RATE)
    write("host.wav", host), write("guest.wav", guest), write("meeting.wav", np.c_[host, guest])
    ffmpeg(f"{PICTURE} -i host.wav talk.mp4 -map 1 song.mp3")
    for line in "".join(re.findall("```sh\n(.*?)```", page, re.DOTALL)).splitlines():
        assert run(*shlex.split(line.partition("|")[0], comments=True)[1:]).exit_code == 0, line
    exec(*re.findall("```python\n(.*?)```", page, re.DOTALL), {})
    for name in ("clean.mp4", "show.m4a", "speech.mp4"):
        assert ebur128(name)[0] == pytest.approx(-16, abs=0.3)
