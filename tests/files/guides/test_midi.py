"""Parts and notes from MIDI files."""

import pytest
from mido import Message, MetaMessage, MidiFile, MidiTrack, UnknownMetaMessage
from mutations import survives
from numpy.testing import assert_allclose

from audiosep.errors import InputError
from audiosep.files.guides.instruments import INSTRUMENTS
from audiosep.files.guides.midi import load_score


def note(key, ticks, wait=0, channel=0):
    on = Message("note_on", note=key, channel=channel, time=wait)
    return [on, on.copy(velocity=0, time=ticks)]


def pedal(value, wait=0):
    return Message("control_change", control=64, value=value, time=wait)


@pytest.fixture
def save(tmp_path):
    def saved(*tracks, form=1, ticks=100):
        MidiFile(None, None, form, ticks, tracks=[*map(MidiTrack, tracks)]).save(tmp_path / "s.mid")
        return tmp_path / "s.mid"

    return saved


def rows(score):
    return sorted(row[:4] for row in score.notes.tolist())


def test_tempo_changes_reach_every_track(save):
    tempo = [MetaMessage("set_tempo", tempo=1_000_000, time=100)]
    named = [MetaMessage("track_name", name="../Flûte".encode().decode("latin-1"))]
    score = load_score(save(tempo, named + note(60, 200), note(40, 50, 150)))
    assert score.names == ["Flûte", "part"]
    assert_allclose(rows(score), [(0, 0, 1.5, 60), (1, 1, 1.5, 40)])


def test_format_0_is_split_by_channel_and_named_by_instrument(save):
    track = [MetaMessage("track_name", name="The title")]
    track += [Message("program_change", channel=c, program=p) for c, p in enumerate((40, 40, 71))]
    track += [message for channel in (0, 1, 2, 9) for message in note(60, 50, channel=channel)]
    score = load_score(save(track, form=0))
    assert score.names == ["violin_1", "violin_2", "clarinet", "drums"]
    assert score.notes["drum"].tolist() == [False, False, False, True]
    assert len(INSTRUMENTS) == 128


def test_the_pedal_holds_notes_until_it_rises_or_they_are_struck_again(save):
    held = [Message("note_on", note=72), Message("note_off", note=72, time=100)]
    track = [pedal(127), *note(60, 20), *note(64, 20), *note(60, 20, 60)]
    score = load_score(save([*track, held[0], pedal(0, 80), held[1]]))
    expected = [(0, 0, 0.5, 60), (0, 0.1, 1, 64), (0, 0.5, 1, 60), (0, 0.6, 1.5, 72)]
    assert_allclose(rows(score), expected)


def test_a_missing_release_is_told_from_notes_that_overlap(save):
    on, off = Message("note_on", time=100), Message("note_off", time=100)
    last = note(70, 100, 800)
    missing = load_score(save([on, on, off, on, off, *last]))
    assert_allclose(missing.notes["end"][:3], [1, 1.5, 2.5])
    overlapping = load_score(save([on, on, off, on, off, off, *last]))
    assert_allclose(overlapping.notes["end"][:3], [1, 2, 3])
    assert "1 note(s) are never let go" in load_score(save([on, *last])).warnings[0]


@pytest.mark.parametrize(("control", "ends"), [(121, [1, 1.5]), (120, [1, 6]), (123, [6, 6])])
def test_controllers_that_lift_the_pedal_or_end_notes(control, ends, save):
    change = Message("control_change", control=control, time=100)
    track = [pedal(127), *note(60, 100), change, *note(62, 100), pedal(0, 900)]
    assert_allclose([row[2] for row in rows(load_score(save(track)))], ends)


@pytest.mark.parametrize(
    "port", [MetaMessage("midi_port", port=1), MetaMessage("device_name", name="B")]
)
def test_each_port_has_its_own_channels(port, save):
    piano = [Message("program_change", program=40), pedal(127), *note(60, 100), pedal(0, 300)]
    score = load_score(save(piano, [port, *note(72, 100)], [port, *note(36, 100, channel=9)]))
    assert score.names == ["violin", "part", "drums"]
    assert_allclose([row[2] for row in rows(score)], [2, 0.5, 0.5])


def test_the_program_that_plays_the_first_note_names_the_part(save):
    first, second, third = (Message("program_change", program=k, time=1) for k in (0, 40, 71))
    assert load_score(save([first, second, *note(60, 50), third, *note(60, 50)])).names == [
        "violin"
    ]


def test_time_in_frames_and_foreign_chunks(save):
    path = save(note(60, 500), ticks=-25 * 256 + 40)
    path.write_bytes(path.read_bytes().replace(b"MTrk", b"XFIH\0\0\0\2hiMTrk"))
    assert_allclose(rows(load_score(path)), [(0, 0, 0.5, 60)])


def test_events_that_are_not_used_keep_their_wait_and_refuse_nothing(save):
    unused = [
        UnknownMetaMessage(8, b"solo", time=30),
        UnknownMetaMessage(0x59, b"\xee\xff", time=30),
    ]
    unused += [Message("sysex", data=[1, 2], time=20), Message("aftertouch", value=9, time=20)]
    assert_allclose(rows(load_score(save(unused + note(60, 100)))), [(0, 0.5, 1, 60)])


@pytest.mark.parametrize(
    ("encoding", "written", "names"),
    [
        ("shift_jis", ["バイオリン", "尺八"], None),
        ("cp1252", ["Flûte", "Violão"], None),
        ("cp1251", ["Скрипка", "Oboe"], ["violin", "Oboe"]),
        ("gbk", ["小提琴", "Oboe"], ["violin", "Oboe"]),
    ],
)
def test_a_name_in_an_old_encoding_is_right_or_the_instruments(encoding, written, names, save):
    playing = [Message("program_change", program=40), *note(60, 50)]
    titles = [MetaMessage("track_name", name=n.encode(encoding).decode("latin-1")) for n in written]
    assert load_score(save(*([title, *playing] for title in titles))).names == (names or written)


def test_no_damage_gives_a_traceback(save, tmp_path):
    first = [MetaMessage("set_tempo", tempo=400_000), MetaMessage("track_name", name="a")]
    second = [Message("program_change", program=3), pedal(127), *note(60, 200), pedal(0)]
    whole = save(first + note(50, 90), second + note(62, 50)).read_bytes()
    survives(whole, tmp_path / "s.mid", load_score, 600)


def test_a_bad_file_is_explained(save):
    whole = save(note(60, 50), note(62, 50)).read_bytes()
    for data, sentence in [
        (whole[:-3], "track 2: it is damaged or cut short"),
        (b"a text that is long enough", "not a MIDI file"),
        (save(note(60, 50), form=2).read_bytes(), "format 2"),
        (save([pedal(0)]).read_bytes(), "no notes"),
        (whole[:-5] + bytes(8 << 20), "track 2: it is damaged"),
        (whole[:20] + bytes(8 << 20), "track 2: it is damaged"),
        (save(note(60, 1 << 70)).read_bytes(), "track 1: it is damaged"),
        (whole[:10] + (10_000).to_bytes(2) + whole[12:14] + 5000 * whole[14:], "10000 names"),
    ]:
        (path := save([])).write_bytes(data)
        with pytest.raises(InputError, match=f"s.mid.*{sentence}"):
            load_score(path)
