"""Labels are read as people save them, and a bad file names its line."""

import json
import math
import re

import numpy as np
import pysubs2
import pytest
import soundfile
from mutations import survives
from praatio import textgrid

from audiosep.errors import InputError
from audiosep.files.decode import Excerpt, read_audio
from audiosep.files.guides import Subject
from audiosep.files.guides.labels import load_labels, read

MEANT = [("Zoë", 0.5, 2.25, None), ("bo", 61.0, 62.5, None)]
RTTM = "SPEAKER {} 1 {} {} <NA> <NA> {} <NA> <NA>\n"
SRT = "1\n00:00:00,500 --> 00:00:02,250\n{}\n\n2\n00:01:01,000 --> 00:01:02,500\n{}\n\n"
TURNS = [{"start": start, "end": end, "speaker": name} for name, start, end, _ in MEANT]


def grid(tiers):
    text = f'File type = "ooTextFile"\nObject class = "TextGrid"\n\n0\n70\n<exists>\n{len(tiers)}\n'
    for name, intervals in tiers.items():
        text += f'"IntervalTier"\n"{name}"\n0\n70\n{len(intervals)}\n'
        text += "".join(f'{start}\n{end}\n"{said}"\n' for start, end, said in intervals)
    return text


SPELLINGS = {
    "audacity": "0.500000\t2.250000\tZoë\n61.000000\t62.500000\tbo\n",
    "audacity in german": "0,500000\t2,250000\tZoë\r\n61,000000\t62,500000\tbo\r\n",
    "spaces": "0.5  2.25 Zoë\r61 62.5 bo",
    "rttm": ";; by a diariser\n"
    + RTTM.format("a", 0.5, 1.75, "Zoë")
    + RTTM.format("a", 61, 1.5, "bo"),
    "rttm with more in it": "SPKR-INFO a 1 <NA> <NA> <NA> unknown bo <NA> <NA>\n"
    "NON-SPEECH a 1 4 1 <NA> noise <NA> <NA> <NA>\n"
    "SPEAKER a 1 0.5 1.75 <NA> <NA> Zoë <NA> <NA> checked twice\n"
    + RTTM.format("a", 61, 1.5, "bo"),
    "csv": "Zoë,0.5,2.25\n\nbo, 61, 62.5\n,,\n",
    "csv with the name last": "0.5,2.25,Zoë\n61,62.5,bo\n",
    "quoted commas": 'name,start,end\n"Zoë","0,5","2,25"\nbo,61,"62,5"\n',
    "semicolons and a title": "Take 2;;\nEnd (s);Speaker;Start (s)\n2,25;Zoë;0,5\n62,5;bo;61\n",
    "clock times": "#,Name,Start,End\n1,Zoë,0:00.5,0:02.25\n2,bo,00:01:01,1:02.5\n",
    "durations": "file name,label,start_ms,duration_ms\na,Zoë,500,1750\na,bo,61000,1500\n",
    "rttm of a name with spaces": RTTM.format("team call 2", 0.5, 1.75, "Zoë")
    + RTTM.format("team call 2", 61, 1.5, "bo"),
    "rttm of no name": RTTM.format("<NA>", 0.5, 1.75, "Zoë") + RTTM.format("<NA>", 61, 1.5, "bo"),
    "elan": "Tier\tBegin Time - hh:mm:ss.ms\tEnd Time - hh:mm:ss.ms\tAnnotation\n"
    "Zoë\t00:00:00.500\t00:00:02.250\tyes\nbo\t00:01:01.000\t00:01:02.500\tno\n",
    "elan in seconds": "Tier\tBegin Time - ss.msec\tEnd Time - ss.msec\tAnnotation\n"
    "default\t0.5\t2.25\tZoë\ndefault\t61\t62.5\tbo\n",
    "elan with no headings": "Zoë\t\t0.5\t2.25\t1.75\tyes\nbo\t\t61\t62.5\t1.5\tno\n",
    "many recordings": "file_name,start_time,end_time,speaker_age,speaker_label\n"
    "talk.wav,0.5,2.25,30,Zoë\nother.wav,3,4,40,cy\ntalk.wav,61,62.5,50,bo\n",
    "recordings with no headings": "talk,0.5,2.25,Zoë\nother,3,4,cy\ntalk,61,62.5,bo\n",
    "transcript": 'start,end,speaker_id,text\n0.5,2.25,Zoë,"From the ""start"",\n\nto the end"\n'
    "61,62.5,bo,start\n",
    "a row like headings": "start,end,who,a,b\n0.5,2.25,Zoë,from,to\n61,62.5,bo,in,out\n",
    "stray quotes": 'start\tend\twho\ttext\n0.5\t2.25\tZoë\t"Well\n61\t62.5\tbo\tyes"\n',
    "speakers in the text": "start,end,text\n0.5,2.25,Zoë: Good day.\n61,62.5,bo: And to you.\n",
    "grouped thousands": "start_ms\tend_ms\twho\n500\t2 250\tZoë\n61\xa0000\t62'500\tbo\n",
    "commas in milliseconds": 'who,start_ms,end_ms\nZoë,500,"2,250"\nbo,"61,000","62,500"\n',
    "points in milliseconds": "who;start (ms);end\nZoë;500;2.250\nbo;61.000;62.500\n",
    "fractions of milliseconds": "who;start_ms;end_ms\nZoë;500,000;2250,000\nbo;61000;62500\n",
    "microseconds": 'who,start_us,end_us\nZoë,"500,000","2,250,000"\nbo,61e6,625e005\n',
    "a length before the name": "0.5\t2.25\t1.75\tZoë\n61\t62.5\t1.5\tbo\n",
    "subtotals": "name,start,end\nZoë,0.5,2.25\nTotal Zoë,0.5,2.25\nbo,61,62.5\nSum,0.5,62.5\n",
    "vtt with an empty cue": "WEBVTT\n\n00:00.500 --> 00:02.250\nZoë: Hi.\n\n"
    "00:03.000 --> 00:04.000\n\nNOTE Cy: check this\n\n01:01.000 --> 01:02.500\nbo: Yes.\n",
    "vtt with double spacing": "WEBVTT\n\n"
    + SRT.format("Zoë: Hi.", "bo: So.").replace("\n", "\n\n"),
    "srt with a colon in the text": SRT.format("Zoë: A plan.\nFirst: we eat.", "bo: Yes."),
    "a total": "name,start,end,length\nZoë,0.5,2.25,1.75\nbo,61,62.5,1.5\nTotal,61.5,64.75,3.25\n",
    "total length": "name,start,end,length\nZoë,0.5,2.25,1.75\nbo,61,62.5,1.5\nTotal:,,,3.25\n",
    "srt": SRT.format("[Zoë]: Note: hello.", "[bo]: Two\nlines."),
    "srt with colons": SRT.format("<i>Zoë: Hello.</i>", "- bo: At 10:30 we said: no."),
    "srt with brackets": SRT.format("[Zoë] Hello.", "(bo) Yes.")
    + "3\n0:01:03,0 --> 0:01:04,0\n[Music]",
    "vtt": "WEBVTT\n\nNOTE by: me\n\nfirst\n00:00.500 --> 00:02.250 align:start\n"
    "<v.loud Zoë>Hi</v>\n\n01:01.000 --> 01:02.500\n<v bo>So<00:01:01.500> it<00:01:02.000> is.\n",
    "whisperx": json.dumps({"segments": [one | {"text": " Hi.", "words": [one]} for one in TURNS]}),
    "json lines": "".join(json.dumps(one, ensure_ascii=False) + "\n" for one in TURNS),
    "json of words": json.dumps({"segments": [{"start": 0, "end": 63, "words": TURNS}]}),
    "json of pairs": json.dumps([{"speaker": n, "timestamp": [a, b]} for n, a, b, _ in MEANT]),
    "textgrid": grid(
        {"Zoë": [(0, 0.5, ""), (0.5, 2.25, 'a ""b""\nc')], "bo - words": [(61, 62.5, "d")]}
    ),
    "textgrid of turns": grid(
        {"words": [(1, 2, "a")], "speaker": [(a, b, n) for n, a, b, _ in MEANT]}
    ),
}


@pytest.fixture
def load(tmp_path):
    def saved(text, encoding="utf-8", recording=("talk",)):
        (tmp_path / "who.txt").write_bytes(text.encode(encoding))
        return load_labels(tmp_path / "who.txt", recording)

    return saved


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_means_the_same(load, spelling):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"):
        labels = load(SPELLINGS[spelling], encoding)
        assert labels.timeline() == MEANT
        assert bool(labels.warnings) == (encoding == "cp1252" and "ë" in SPELLINGS[spelling])


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_no_damage_gives_a_traceback(spelling, tmp_path):
    def read(path):
        load_labels(path, ["talk"]).over(70)

    survives(SPELLINGS[spelling].encode(), tmp_path / "who.txt", read, 60)


@pytest.mark.parametrize("form", ["short_textgrid", "long_textgrid"])
def test_a_textgrid_that_praatio_wrote(form, tmp_path):
    written = textgrid.Textgrid(0, 70)
    written.addTier(textgrid.PointTier("bell", [(3, "ding")], 0, 70))
    for name, start, end, _ in MEANT:
        written.addTier(textgrid.IntervalTier(name, [(start, end, 'item [2] = "7"!')], 0, 70))
    written.save(str(tmp_path / "who"), form, includeBlankSpaces=True)
    assert load_labels(tmp_path / "who").timeline() == MEANT


@pytest.mark.parametrize("form", ["srt", "vtt"])
def test_subtitles_that_pysubs2_wrote(form, load):
    written = pysubs2.SSAFile()
    written += [
        pysubs2.SSAEvent(int(1000 * a), int(1000 * b), f"{n}: Yes.") for n, a, b, _ in MEANT
    ]
    assert load(written.to_string(form)).timeline() == MEANT


def test_a_cue_may_have_two_speakers_or_go_on_with_the_last(load):
    labels = load(SRT.format("- Ada: Yes?\n- Bo Li: No,", "not at all."))
    assert [one[:2] for one in labels.labels] == [("Ada", 0.5), ("Bo Li", 0.5), ("Bo Li", 61)]
    assert "1 cue(s) name no speaker" in labels.warnings[0]


def test_a_segment_with_no_speaker_is_passed_over(load):
    labels = load(json.dumps({"segments": [{"start": 9, "end": 10, "text": "Hm."}, *TURNS]}))
    assert labels.timeline() == MEANT
    assert "passed over 1 segment" in labels.warnings[0]


def test_rows_that_begin_with_speaker_are_no_rttm(load):
    labels = load("speaker\tstart\tend\ttext\nSpeaker 1\t0.5\t2\tgood to be here\n")
    assert labels.timeline() == [("Speaker 1", 0.5, 2, None)]


def test_a_marker_among_regions_is_passed_over(load):
    labels = load("#,Name,Start,End,Length\nM1,intro,0:01.000,,\nR1,Zoë,0:00.5,0:02.25,0:01.75\n")
    assert labels.timeline() == MEANT[:1]


def test_whole_numbers_are_milliseconds_only_if_seconds_do_not_fit(load):
    labels = load("start\tend\tspeaker\n0\t2250\ta\n2500\t4000\tb\n")
    assert labels.over(5).timeline() == [("a", 0, 2.25, None), ("b", 2.5, 4, None)]
    assert "read as milliseconds" in labels.over(5).warnings[0]
    assert labels.over(5, length=4000).timeline() == [("a", 0, 5, None)]
    with pytest.raises(InputError, match="neither as seconds nor as milliseconds"):
        load("0\t36000\ta\n40000\t64000\tb\n").over(5)
    assert "most labels lie after" in load("0\t9\ta\n10\t19\tb\n").over(5).warnings[0]


def test_an_excerpt_is_judged_by_the_whole_recording(tmp_path):
    (tmp_path / "who.txt").write_text("0\t200\ta\n200\t400\tb\n")
    for length, end in ((400, 0.3), (1, 0.2)):
        soundfile.write(path := tmp_path / "talk.wav", np.ones(100 * length), 100)
        subject = Subject(path, excerpt := Excerpt(duration=0.3), read_audio(path, excerpt))
        assert read(tmp_path / "who.txt", subject).labels[0][:3] == ("a", 0, end)


def test_a_transcribers_folder_gives_the_file_with_speakers(tmp_path, mix):
    files = {"txt": "Hello.", "json": SPELLINGS["whisperx"], "srt": SPELLINGS["srt"]}
    for suffix, text in files.items():
        mix.with_suffix(f".{suffix}").write_text(text, "utf-8")
    subject = Subject(mix, Excerpt(), read_audio(mix))
    assert read(tmp_path, subject).files == [mix.with_suffix(".json")]
    for suffix in ("csv", "rttm"):
        mix.with_suffix(f".{suffix}").write_text(SPELLINGS[suffix], "utf-8")
    with pytest.raises(InputError, match="both fit"):
        read(tmp_path, subject)


def test_one_name_typed_in_several_ways_and_a_stray_byte(tmp_path):
    (tmp_path / "who").write_bytes("1,2,Zoë\n3,4,\uff3aoë\n5,6,zoë.\n#".encode() + b"\xe9")
    assert load_labels(tmp_path / "who").names == ["Zoë"]


def test_a_huge_file_is_not_read_whole(tmp_path):
    with (tmp_path / "film.mkv").open("wb") as file:
        file.truncate(100 << 20)
    with pytest.raises(InputError, match="at over 64 MB, this is not labels"):
        load_labels(tmp_path / "film.mkv")


@pytest.mark.parametrize("mark", "\t, ")
@pytest.mark.parametrize("first", [True, False])
@pytest.mark.parametrize("times", [[(1.5, 3), (4, 5.5), (6, 9)], [(1, 3), (4, 5), (6, 9)]])
def test_numbers_can_be_names(load, mark, first, times):
    meant = [(name, *own, None) for name, own in zip("121", times, strict=True)]
    rows = [(n, a, b) if first else (a, b, n) for n, a, b, _ in meant]
    assert load("\n".join(mark.join(map(str, row)) for row in rows)).timeline() == meant


def test_speakers_numbers_may_be_written_as_floats(load):
    assert load("1.0,1.5,3\n2.0,4,5.5\n").timeline() == [
        ("1.0", 1.5, 3, None),
        ("2.0", 4, 5.5, None),
    ]


def test_a_column_that_counts_the_rows_names_nobody(load):
    assert load("0\t1\t2\ta\n1\t3\t5\tb\n2\t6\t7.5\ta\n").names == ["a", "b"]


@pytest.mark.parametrize(
    ("unit", "times", "meant"),
    [
        ("min", "0.5,1.5", (30, 90)),
        ("min", "0:30,1:30", (30, 90)),
        ("h:mm", "0:01,1:00", (60, 3600)),
        ("\xb5s", "500000,2000000", (0.5, 2)),
        ("s", '"1,250","4,300"', (1.25, 4.3)),
        ("s", "6.25e-005,1.0e+001", (6.25e-5, 10)),
    ],
)
def test_a_heading_gives_the_unit(load, unit, times, meant):
    assert load(f"who,start ({unit}),end ({unit})\na,{times}").labels[0][1:3] == meant


@pytest.mark.parametrize("name", ["Sum Wong", "Total Recall", "Sum"])
def test_a_speaker_may_be_called_like_a_total(load, name):
    assert load(f"1\t2\ta\n3\t4\t{name}\n5\t6\ta\n7\t8\t{name}\n").names == ["a", name]


def cues(*texts):
    return "".join(f"0:0{k}.0 --> 0:0{k}.9\n{text}\n\n" for k, text in enumerate(texts))


@pytest.mark.parametrize("name", ["Piet van Dijk", "Ben's iPhone", "ben hill", "Ada (she/her)"])
@pytest.mark.parametrize("more", [[], ["And here is the thing: no."]])
def test_a_subtitles_speaker_may_have_any_name(load, name, more):
    found = load(cues("Cy: Hello.", f"{name}: Yes.", "Cy: Good.", *more))
    safe = " ".join(re.findall(r"\w+", name))
    assert [one.name for one in found.labels] == ["Cy", safe, "Cy"] + ["Cy"] * len(more)


def test_a_second_line_has_a_speaker_who_is_known_or_written_like_one(load):
    assert len(load(cues("Ada: Yes?\nBo: No.", "Bo: Never.")).labels) == 3
    assert load(cues("ADA: Yes?\nBO: No.")).names == ["ADA", "BO"]


def test_a_lone_tier_holds_words_or_names(load):
    def names(tier, texts):
        return load(grid({tier: [(k, k + 1, one) for k, one in enumerate(texts.split())]})).names

    assert names("Ada", "so we went to the shop and the park") == ["Ada"]
    assert names("Mary", "Ada Bo Ada Bo") == names("tier 1", "Ada Bo") == ["Ada", "Bo"]
    assert load(grid({"Ada": [("6.25e-005", 1, "hi")]})).labels[0].start == 6.25e-5


def test_audacity_has_frequencies_points_and_no_names(load):
    labels = load("1\t2\t\n\\\t100.0\t900.0\n3\t3\tpoint\n4\t5\tbird\n\\\t2000\t-1.000000\n")
    assert labels.labels == [("label", 1, 2, 100, 900), ("bird", 4, 5, 2000, math.inf)]
    assert "1 label(s) of no length" in labels.warnings[0]


def test_an_rttm_of_many_recordings_is_matched_by_name(load):
    text = RTTM.format("one", 0, 1, "ada") + RTTM.format("calls/My_Two.wav", 2, 1, "bo")
    assert load(text, recording=["my two"]).names == ["bo"]
    with pytest.raises(InputError, match=r"2 recordings \(one, "):
        load(text, recording=["three"])


def test_names_are_safe_as_files_and_stay_apart(load):
    names = ["../../up", "a/b", "a:b", "Ada", "ada", "<b>\x1b", "..", "नमस्ते", 300 * "x"]
    labels = load("".join(f"1\t2\t{name}\n" for name in names))
    assert labels.names == ["up", "a b_1", "a b_2", "Ada", "b", "label", "नमस्ते", 56 * "x"]


@pytest.mark.parametrize(
    ("text", "sentence"),
    [
        ("1\t2\ta\n\n3\tsoon\tb\n", "line 3: the end is 'soon'"),
        ("a,1,oops\nb,3,4\n", "line 1: the end is 'oops'"),
        ("name,start,end\na,5,4\n", "line 2: the label ends at 4 s, before"),
        ("1\t2\ta\n\\\t900\t100\n", "line 2: give the lowest frequency"),
        (RTTM.format("a", 0, 1, "x") + RTTM.format("a", 2, "nan", "x"), "line 2: the duration"),
        ("SPEAKER a 1 0 1 <NA>\n", "line 1: there is no speaker's name"),
        (RTTM.format("a", 0, 1, "x") + RTTM.format("a", 2, 1, "y")[1:], "line 2: the type is"),
        ("some words\n", "line 1: give a name, a start and an end"),
        ("\n", "there are no labels"),
        ("start,end,name\n# by me\n#VALUE!,2,a\n3,4,b\n", "line 3: the start is '#VALUE!'"),
        pytest.param(f"1,2,a\n3,{60_000 * '7'}x,b\n", "line 2: the end is '777", id="digits"),
        (SRT.format("Here is the thing: no.", "[laughs] Yes."), "names no speakers"),
        (SRT.format("Hello", "Goodbye"), "names no speakers"),
        ("start\tend\ttext\n0\t900\tGood to be here.\n", "names no speakers"),
        ('{"segments": [{"id": 0, "start": 0, "end": 1, "text": "Hi"}]}', "names no speakers"),
        (grid({"words": [(0, 1, "hi")], "phones": [(0, 1, "h")]}), "names no speakers"),
        (SPELLINGS["srt"].replace("000 -->", "000 ->"), "line 6: the times are damaged"),
        (SPELLINGS["srt"].replace("01:02,", "01:O2,"), "line 6: the end is"),
        (SPELLINGS["textgrid"][:-9], "the TextGrid is damaged or cut short"),
        (SPELLINGS["whisperx"][:-9], "line 1: the JSON is damaged"),
        ('{"format": 1}', "no list of segments"),
        ("1\t2\t3\n2\t4\t5\n", "may be a speaker, a start and an end, or a start, an end and a"),
        ('start,end\n900,950\n"1,020","1,100"\n', "line 3: 1,020 may be 1020, or 1.02"),
        ("who,start,end\na,4,300,5,200\n", "line 2: 300,5 may be one number, or two cells"),
        ("who,start_sample,end_sample\na,0,8000\n", "line 2: the start is counted by 'sample'"),
        ("who,start,length_ms\na,1,500\n", "line 2: the start may be in seconds, or in the"),
        ("who,start (mm.ss),end\na,1.30,2.15\n", "1.30 may be a decimal, or a clock's time"),
        ("a,1,2\nb,3,4\nTotal,0,2\n", "line 3: 'Total' may be a speaker, or a total"),
        (cues("Ada: A plan.\nFirst: We eat.", "Bo: Yes."), "at 0 s: 'First' may be a speaker, or"),
        (cues("[Ada] Hi.", "Well.", "[laughs] No.", "[Bo] So."), "'laughs' may be a speaker"),
        (grid({"Ada": [(0, 1, "hi"), (1, 2, "you")]}), "may be speakers, or words that Ada says"),
        ("RIFF\0\0\0", "this is not text"),
        ("".join(f"1\t2\tn{k}\n" for k in range(32)), "32 names, and the limit is 31"),
    ],
)
def test_a_bad_file_is_explained(load, text, sentence):
    with pytest.raises(InputError, match=f"who.txt.*{sentence}"):
        load(text)
