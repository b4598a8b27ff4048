import tracemalloc

import numpy as np
import pytest
from close import RATE, at_times, device, record, sdrs, talk

import audiosep
from audiosep.pipeline.align import arrange
from audiosep.tasks.tracks import Take

HEARD = record(talk(3, 60))


def takes(*each):
    return {str(k): Take(one[None].astype(np.float32), RATE) for k, one in enumerate(each)}


@pytest.mark.parametrize(
    ("start", "ppm", "own"), [(7.3, 200, 3000), (-9, -200, 2000), (0, 30, 2500)]
)
def test_offset_and_drift_are_found_at_any_rate(start, ppm, own):
    tracks = [device(HEARD[0], 10, 0, 4000, 40), device(HEARD[1], 10 + start, ppm, own, 45)]
    result = audiosep.align(tracks, [4000, own])
    timing, (first, second) = result.timing["track_2"], result.tracks.values()
    assert timing.offset_seconds == pytest.approx(start, abs=3e-4)
    assert timing.drift_ppm == pytest.approx(ppm, abs=3)  # A tenth of a millisecond in all.
    assert (result.rate, len(first)) == (4000, len(second))
    assert len(first) / 4000 == pytest.approx(35 - min(start, 0), abs=1e-3)
    lead = round(max(-timing.offset_seconds, 0) * 4000)
    assert sdrs(tracks[0], first[lead:][: len(tracks[0])]) > 100


def test_a_file_that_only_overlaps_another_is_placed_through_it():
    spans = (0, 20), (35, 60), (10, 50)
    tracks = [device(x, a, 40 * a / 10, stop=b) for x, (a, b) in zip(HEARD, spans, strict=True)]
    timing = audiosep.align(tracks, RATE).timing["track_2"]
    assert timing.offset_seconds == pytest.approx(35, abs=1e-3)
    assert timing.drift_ppm == pytest.approx(140, abs=10)


@pytest.mark.parametrize("metres", [0.1, 10])
def test_an_arrays_own_delays_are_kept(metres):
    tracks = record(talk(2, 12), -3, metres).astype(np.float32)
    result = audiosep.align(list(tracks), RATE)
    assert np.array_equal([*result.tracks.values()], tracks)
    assert result.timing["track_2"].state == "in step"


def test_one_talker_after_another_is_no_dropout_and_no_drift():
    true = talk(2, 160)
    true[0, 80 * RATE :] = true[1, : 80 * RATE] = 0
    assert not arrange(takes(*record(true, -6))).moved


@pytest.mark.parametrize(("who", "lost"), [(1, 0.004), (1, 0.05), (1, 8), (0, 0.3)])
def test_dropped_samples_are_found(who, lost):
    tracks = list(HEARD[:2])
    tracks[who] = np.delete(tracks[who], np.s_[25 * RATE : round((25 + lost) * RATE)])
    [dropout] = audiosep.align(tracks, RATE).timing["track_2"].dropouts
    assert dropout["seconds"] == pytest.approx(lost if who else -lost, abs=3e-4)
    assert dropout["at"] == pytest.approx(25, abs=0.7)


def test_an_hour_with_a_late_start_wandering_drift_and_a_dropout():
    rate = 1000
    host, guest = record(talk(2, 3600, rate=rate), rate=rate)

    def true(own):
        wander = 30e-6 * 200 * np.sin(own / 200)
        return 400 + own * (1 - 120e-6) + wander + 0.25 * (own > 1700)

    guest = at_times(guest, true(np.arange(3150 * rate) / rate), rate)
    given = {k: Take(x[None].astype(np.float32), rate) for k, x in [("a", host), ("b", guest)]}
    found = arrange(given)
    own = np.arange(0, 3150, 0.1)
    errors = found.clock("b").inverse(own) - true(own)
    assert np.abs(errors[np.abs(own - 1700) > 0.7]).max() < 1e-3


def test_memory_does_not_grow_with_length():
    heard, peaks = record(talk(2, 600, rate=1000), rate=1000).astype(np.float32), []
    for seconds in (150, 600):
        given = {k: Take(heard[[k], 700 * k : 1000 * seconds], 1000) for k in (0, 1)}
        tracemalloc.start()
        assert arrange(given).moved
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


def test_a_loop_that_is_in_step_stays_so():
    assert not arrange(takes(*np.tile(HEARD[:2, : 5 * RATE], 8))).moved


def test_a_time_reference_is_only_a_hint():
    given = takes(HEARD[0], HEARD[1, 2 * RATE :])
    given = {k: one._replace(began=100 + 9 * int(k)) for k, one in given.items()}
    assert arrange(given).timings["1"].offset_seconds == pytest.approx(2, abs=1e-3)


@pytest.mark.parametrize("kind", ["talk", "hum", "click", "silence"])
def test_recordings_that_share_no_sound_are_refused(kind):
    tracks, time = talk(2, 20, seed=3) * (kind != "silence"), np.arange(20 * RATE) / RATE
    tracks += (kind == "hum") * 0.01 * sum(np.sin(2 * np.pi * 50 * k * time) for k in (1, 3, 5))
    tracks[[0, 1], [5 * RATE, 9 * RATE]] += 30 * (kind == "click")
    with pytest.raises(audiosep.InputError, match="a and b share no sound"):
        audiosep.align(dict(zip("ab", tracks, strict=True)), RATE)


def test_mistakes_are_named():
    with pytest.raises(audiosep.InputError, match="at least two"):
        audiosep.align([HEARD[0]], RATE)
    with pytest.raises(audiosep.InputError, match="one for each of a, b"):
        audiosep.align({"a": HEARD[0], "b": HEARD[1]}, {"a": RATE})
