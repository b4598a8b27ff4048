"""Labels are read as people save them, and a bad file names its line."""

import math

import pytest

from audiosep.errors import InputError
from audiosep.files.guides.labels import load_labels

MEANT = [("Zoë", 0.5, 2.25, None), ("bo", 61.0, 62.5, None)]
RTTM = "SPEAKER {} 1 {} {} <NA> <NA> {} <NA> <NA>\n"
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
}


@pytest.fixture
def load(tmp_path):
    def saved(text, encoding="utf-8", recording=()):
        (tmp_path / "who.txt").write_bytes(text.encode(encoding))
        return load_labels(tmp_path / "who.txt", recording)

    return saved


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_means_the_same(load, spelling):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"):
        labels = load(SPELLINGS[spelling], encoding)
        assert labels.timeline() == MEANT
        assert bool(labels.warnings) == (encoding == "cp1252")


def test_numbers_can_be_names(load):
    assert load("1,2,3\n2,4,5\n").timeline() == [("1", 2, 3, None), ("2", 4, 5, None)]
    assert load("1\t2\t3\n").timeline() == [("3", 1, 2, None)]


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
        ("RIFF\0\0\0", "this is not text"),
        ("".join(f"1\t2\tn{k}\n" for k in range(32)), "32 names, and the limit is 31"),
    ],
)
def test_a_bad_file_is_explained(load, text, sentence):
    with pytest.raises(InputError, match=f"who.txt.*{sentence}"):
        load(text)
