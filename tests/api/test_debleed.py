import re
import tracemalloc

import numpy as np
import pytest
from close import RATE, device, record, sdrs, talk

import audiosep
from audiosep.pipeline import debleed as pipeline
from audiosep.runtime import threads
from audiosep.runtime.signal import Lazy
from audiosep.tasks.tracks import Take


def clean(tracks, **options):
    return np.array(list(audiosep.debleed(tracks.T, RATE, **options).tracks.values()))


@pytest.mark.parametrize("metres", [1, 10])
def test_bleed_is_cancelled_whatever_the_gains(metres):
    true, gains = talk(3, 15), np.array([[1], [10], [0.1]])
    tracks = record(true, metres=metres)
    found = clean(tracks * gains) / gains
    assert (sdrs(true, found) > sdrs(true, tracks) + 12).all()
    assert sdrs(found, clean(tracks)).min() > 40


def test_more_tracks_than_neighbours():
    true = talk(9, 15)
    tracks = record(true, -20)
    assert (sdrs(true, clean(tracks)) > sdrs(true, tracks) + 5).all()


def test_little_bleed_comes_back_no_worse():
    true = talk(3, 15)
    tracks = record(true, -45)
    assert (sdrs(true, clean(tracks)) > sdrs(true, tracks) - 0.1).all()


def test_tracks_that_share_only_hum_and_an_offset_are_not_touched():
    rng, time = np.random.default_rng(0), np.arange(10 * RATE) / RATE
    tracks = np.vstack([talk(2, 10), 0.05 * rng.standard_normal(len(time))])
    tracks = (tracks + 0.003 * (1 + np.sin(2 * np.pi * 50 * time))).astype(np.float32)
    result = audiosep.debleed(tracks.T, RATE)
    assert np.array_equal(list(result.tracks.values()), tracks)
    assert [(one.removed_db, one.sources) for one in result.bleed.values()] == [(None, {})] * 3


def test_a_converters_offset_does_not_spoil_the_cleaning():
    true = talk(2, 15)
    tracks = record(true)
    offsets = np.array([[0.3], [-0.2]]) * tracks.std()
    plain, offset = clean(tracks), clean(tracks + offsets)
    assert (sdrs(true, offset - offset.mean(1, keepdims=True)) > sdrs(true, plain) - 1).all()


def test_attacks_stay_sharp():
    rng, true = np.random.default_rng(0), np.zeros((3, 40, RATE // 2))
    hits = rng.random((3, 40)) < 0.4
    decay = np.exp(-np.arange(200) / 40)
    true[hits, -200:] = rng.standard_normal((hits.sum(), 200)) * decay
    tracks = record(true.reshape(3, -1), -15)
    error = clean(tracks).reshape(true.shape) - true
    attack = np.sum(true[hits, -200:-160] ** 2)
    assert np.sum(error[hits, -200:-160] ** 2) < 1e-2 * attack
    assert np.sum(error[hits, -400:-220] ** 2) < 1e-6 * attack


def test_strength_scales_what_is_removed_and_the_account_says_whose_it_was():
    true = talk(3, 12)
    tracks = record(true, -30)
    tracks[0] += 0.3 * np.roll(true[2], 20)
    full, half = (audiosep.debleed(list(tracks), RATE, strength=one) for one in (1, 0.5))
    removed = tracks[0] - full.tracks["track_1"]
    assert np.allclose(tracks[0] - half.tracks["track_1"], removed / 2, atol=1e-6)
    account = full.bleed["track_1"]
    assert account.removed_db == pytest.approx(-sdrs(tracks[0], true[0]), abs=0.5)
    assert half.bleed["track_1"].removed_db == pytest.approx(account.removed_db - 6, abs=0.15)
    assert account.sources["track_3"] > 0.9
    assert np.array_equal(clean(tracks, strength=0), tracks.astype(np.float32))


def test_a_stereo_track_keeps_both_sides_and_a_short_one_its_length():
    true = talk(2, 12)
    left, guest = record(true)
    right = record(true * [[0.5], [1]], seed=1)[0]
    result = audiosep.debleed({"host": np.c_[left, right], "guest": guest[:-RATE]}, RATE)
    assert sdrs(true[0] * [[1], [0.5]], result.tracks["host"].T).min() > 12
    assert sdrs(true[1, :-RATE], result.tracks["guest"]) > 20
    assert result.warnings == []


def test_someone_who_speaks_once_in_minutes_is_found_and_a_muted_stretch_stays_silent():
    true = talk(2, 150)
    true[1, : 131 * RATE] = true[1, 137 * RATE :] = 0
    tracks = record(true)
    tracks[1, : 20 * RATE] = 0
    steps = []
    found = clean(tracks, progress=lambda done, _: steps.append(done))
    assert sdrs(true, found).min() > 20
    assert not found[1, : 19 * RATE].any()
    assert steps == sorted(steps) and steps[-1] == pytest.approx(1)


def test_a_microphone_with_nobody_at_it_takes_nothing_from_the_others():
    true = talk(2, 10) * [[1], [0]]
    tracks = record(true)
    result = audiosep.debleed(tracks.T, RATE)
    assert sdrs(true[0], result.tracks["track_1"]) > 30
    assert result.tracks["track_2"].std() < 0.1 * tracks[1].std()
    assert "track_2 has little sound of its own" in result.warnings[0]
    assert [one["answer"][:12] for one in result.decisions] == ["yes", "no, it hears"]


def test_two_microphones_on_one_source_both_keep_it():
    true = talk(2, 10)
    tracks = record(true)
    tracks = np.vstack([tracks, -0.5 * np.roll(record(true, seed=1)[0], 1)])
    result = audiosep.debleed(tracks.T, RATE)
    assert sdrs(true[0], result.tracks["track_1"]) > 20
    assert sdrs(-0.5 * np.roll(true[0], 1), result.tracks["track_3"]) > 20
    assert "track_1 and track_3 seem to hear the same source" in result.warnings[0]


def test_a_quiet_player_in_unison_with_a_loud_one_has_a_source():
    rng, time = np.random.default_rng(0), np.arange(12 * RATE) / RATE
    notes = np.repeat(rng.uniform(90, 180, 12), RATE)
    true = np.array(
        [
            sum(np.sin(2 * np.pi * k * np.cumsum(notes * detuned) / RATE) / k for k in range(1, 6))
            + 0.1 * rng.standard_normal(len(time))
            for detuned in (1, 1.03)
        ]
    ) * [[1], [0.25]]
    tracks = record(true, -9)
    result = audiosep.debleed(tracks.T, RATE)
    assert [one["answer"] for one in result.decisions] == ["yes", "yes"]
    assert sdrs(true[1], result.tracks["track_2"]) > sdrs(true[1], tracks[1]) + 4


@pytest.mark.parametrize("noise", [1e-5, 2e-3])
def test_copies_of_one_microphone_are_cleaned_alike(noise):
    true, rng = talk(2, 10), np.random.default_rng(0)
    host, guest = record(true)
    copies = [[1], [-0.5]] * (host + noise * rng.standard_normal((2, len(host))))
    assert np.array_equal(clean(copies), copies.astype(np.float32))
    result = audiosep.debleed(np.vstack([copies, guest]).T, RATE)
    assert sdrs(true[[0, 0, 1]] * [[1], [-0.5], [1]], [*result.tracks.values()]).min() > 17
    [warning] = result.warnings
    assert "track_1 and track_2 are copies" in warning


@pytest.mark.parametrize("pans", [[[0.7, 0.7, 0.7]] * 2, [[0.9, 0.5, 0.4], [0.3, 0.6, 1]]])
def test_a_desks_mix_passes_through_and_takes_nothing_from_the_microphones(pans):
    microphones = record(talk(3, 12))
    mix = np.roll(np.array(pans) @ microphones, 1, 1).astype(np.float32)
    result = audiosep.debleed(np.vstack([mix, microphones]).T, RATE)
    found = np.array([*result.tracks.values()])
    assert np.array_equal(found[:2], mix)
    assert sdrs(clean(microphones), found[2:]).min() > 40
    assert "track_1 and track_2 are mixes" in result.warnings[0]


def test_bleed_with_no_room_is_not_taken_for_wiring():
    true = talk(3, 12)
    result = audiosep.debleed(((0.85 * np.eye(3) + 0.15) @ true).T, RATE)
    assert sdrs(true, [*result.tracks.values()]).min() > 22
    assert result.warnings == []


def test_each_device_keeps_its_rate_start_and_length():
    true = talk(2, 24)
    gear = {"host": (1.5, 0, 2400, 22), "guest": (0, 180, 3000)}
    given, own = (
        {n: device(x, *gear[n]) for n, x in zip(gear, a, strict=True)} for a in (record(true), true)
    )
    result = audiosep.debleed(given, {"guest": 3000, "host": 2400})
    assert sdrs(own["host"], result.tracks["host"]) > 22
    both = np.s_[2 * 3000 : 21 * 3000]
    assert sdrs(own["guest"][both], result.tracks["guest"][both]) > 22
    assert sdrs(given["guest"][:3000], result.tracks["guest"][:3000]) > 30  # Before the host's.
    assert result.timing["guest"].offset_seconds == pytest.approx(-1.5, abs=1e-3)
    assert result.warnings == []


@pytest.mark.parametrize("seconds", [0.12, 1])
def test_a_calls_late_echo_is_cancelled(seconds):
    near, far = talk(2, 20)
    late = np.pad(far, (int(seconds * RATE), 0))[: len(far)]
    echo = record(np.array([0 * near, late]), -3)[0]
    result = audiosep.debleed({"mic": near + echo, "system": far}, RATE)
    assert sdrs(near, result.tracks["mic"]) > sdrs(near, near + echo) + 12
    assert np.array_equal(result.tracks["system"], far.astype(np.float32))


@pytest.mark.parametrize(
    "volumes", [(1, 0, 0), (0, 1, 0), (1, 0.3, 0.3)], ids=["ends", "for a while", "turned down"]
)
def test_an_echo_that_changes_is_cancelled_nearly_as_if_the_times_were_known(volumes):
    near, far = talk(2, 45)
    echo, volume = record(np.array([0 * near, far]), -3)[0], np.repeat(volumes, 15 * RATE)
    tracks = np.array([near + echo * volume, far])
    parts = np.split(tracks, np.flatnonzero(np.diff(volume)) + 1, axis=1)
    known = np.hstack([clean(part)[0] for part in parts])
    assert sdrs(near, clean(tracks)[0]) > sdrs(near, known) - 3


def test_microphones_that_are_moved_and_turned_up_get_new_paths():
    true, later = talk(2, 40), np.arange(40 * RATE) > 17 * RATE
    gains = np.where(later, [[3], [1]], 1)
    tracks = gains * np.where(later, record(true, seed=1), record(true))
    known = np.hstack([clean(tracks[:, ~later]), clean(tracks[:, later])])
    assert (sdrs(gains * true, clean(tracks)) > sdrs(gains * true, known) - 3).all()


@pytest.mark.parametrize("part", [np.s_[3 * RATE :], np.s_[: 12 * RATE]])
def test_a_backup_of_a_part_takes_nothing_from_its_microphone(part):
    true = talk(2, 20)
    host, guest = record(true)
    result = audiosep.debleed({"host": host, "guest": guest, "backup": host[part]}, RATE)
    assert sdrs(true[0], result.tracks["host"]) > 20
    assert sdrs(true[0, part], result.tracks["backup"]) > 20
    assert "host and backup are copies" in result.warnings[-1]


def test_the_others_are_cleaned_while_the_first_recorder_is_paused():
    true, pause = talk(3, 36), np.s_[12 * RATE : 22 * RATE]
    true[0, pause] = 0
    first, *others = record(true)
    result = audiosep.debleed([np.delete(first, pause), *others], RATE)
    assert sdrs(true[1, pause], result.tracks["track_2"][pause]) > 18
    assert result.timing["track_2"].dropouts[0]["seconds"] == pytest.approx(-10, abs=0.01)


@pytest.mark.parametrize(
    ("share", "words"), [(1, "still has bleed from track_2"), (0, "has lost most of its own sound")]
)
def test_a_stretch_that_goes_wrong_is_named_with_its_times(monkeypatch, share, words):
    own_sound, stretch = pipeline.own_sound, np.s_[0, 10 * RATE : 20 * RATE]

    def failing(audio, *rest):
        own, heard = own_sound(audio, *rest)
        own[stretch] = share * audio[stretch]
        return own, heard

    monkeypatch.setattr(pipeline, "own_sound", failing)
    [warning] = audiosep.debleed(record(talk(2, 30)).T, RATE).warnings
    times = re.fullmatch(rf"track_1 {words} from 0:(\d+) to 0:(\d+)\.", warning).groups()
    assert [*map(int, times)] == pytest.approx([10, 20], abs=2)


def test_the_treble_is_cleaned_at_a_high_rate():
    true = talk(2, 5, rate=48000)
    tracks = record(true, rate=48000)
    found = np.array([*audiosep.debleed(tracks.T, 48000).tracks.values()])
    for low, high, gain in (0, 6000, 10), (6500, 8000, 6), (9000, 24000, 6):
        band = np.s_[:, 5 * low : 5 * high]
        before, after = (np.linalg.norm(np.fft.rfft(x - true)[band]) for x in (tracks, found))
        assert 20 * np.log10(before / after) > gain


def test_neither_threads_nor_level_change_the_result(monkeypatch):
    tracks = record(talk(2, 6))
    found = clean(tracks)
    for level in (1e-25, 1e25):
        assert sdrs(found, clean(tracks * level).astype(float) / level).min() > 60
    monkeypatch.setattr(threads, "count", lambda: 3)
    assert np.array_equal(found, clean(tracks))


def test_memory_does_not_grow_with_length():
    period, peaks = record(talk(2, 15)).astype(np.float32), []

    def fetch(start, stop):
        return period.take(np.arange(start, stop), axis=1, mode="wrap")

    def forget(pieces):
        return [Lazy((2, sum(piece.shape[1] for [piece] in pieces)), fetch)]

    for seconds in (5, 135, 315):
        takes = {"both": Take(Lazy((2, RATE * seconds), fetch), RATE)}
        tracemalloc.start()
        pipeline.debleed(takes, {"a": 1, "b": 1}, 1, forget)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]


@pytest.mark.parametrize(("samples", "rate"), [(1, 16000), (50, 48000), (3000, 100), (9, 1)])
def test_awkward_input_comes_back_finite(samples, rate):
    tracks = np.random.default_rng(0).standard_normal((samples, 1)) * [1, 0.5, 0]
    result = audiosep.debleed(tracks, rate)
    assert np.isfinite(list(result.tracks.values())).all()
    assert "track_3 is silent." in result.warnings
    assert not np.any(list(audiosep.debleed(0 * tracks, rate).tracks.values()))


def test_what_cannot_be_cleaned_is_refused():
    with pytest.raises(audiosep.InputError, match="at least two"):
        audiosep.debleed(np.ones(100), RATE)
    with pytest.raises(audiosep.InputError, match="34 channels"):
        audiosep.debleed([np.ones((100, 2))] * 17, RATE)
    with pytest.raises(audiosep.InputError, match="guest has nan"):
        audiosep.debleed({"host": [0.0], "guest": [np.nan]}, RATE)
    with pytest.raises(audiosep.PresetError, match="from 0 to 1"):
        audiosep.debleed(np.ones((100, 2)), RATE, strength=2)
