import shutil
import subprocess
import tracemalloc

import numpy as np
import pytest
from close import RATE, at_times, device, record, sdrs, talk
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, sosfilt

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


@pytest.mark.parametrize("ppm", [1000, -999, 2001, 550])
def test_films_pull_up_and_pull_down_are_followed(ppm):
    tracks = [HEARD[0, : 25 * RATE], device(HEARD[1], 2, ppm, stop=25)]
    timing = audiosep.align(tracks, RATE).timing["track_2"]
    assert timing.offset_seconds == pytest.approx(2, abs=5e-4)
    assert (timing.drift_ppm, timing.dropouts) == (pytest.approx(ppm, abs=10), [])


@pytest.mark.parametrize(("first", "every", "lost"), [(4, 5, 0.02), (6.5, 7, 0.006)])
def test_many_small_drops_make_pieces_though_one_falls_between_two_talkers(first, every, lost):
    true = talk(2, 36, rate=4000)
    true *= np.arange(36 * 4000) // (4 * 4000) % 2 == [[0], [1]]
    host, guest = record(true, rate=4000)
    times = np.arange(first, 31, every)
    gone = np.add.outer(times * 4000, np.arange(lost * 4000)).astype(int)
    pieces = audiosep.align([host, np.delete(guest, gone)], 4000).timing["track_2"].pieces
    counts = np.arange(len(times) + 1)
    assert [one["offset_seconds"] for one in pieces] == pytest.approx(lost * counts, abs=1e-3)
    assert [one["start"] for one in pieces[1:]] == pytest.approx(times - lost * counts[:-1], abs=1)


def test_what_a_paused_first_recorder_leaves_out_of_the_others_is_said():
    tracks = {"a": np.delete(HEARD[0], np.s_[25 * RATE : 33 * RATE]), "b": HEARD[1]}
    [warning] = audiosep.align(tracks, RATE).warnings
    assert warning.startswith("8.000 s of b are left out, from 0:25 to 0:33, where a was not")
    result = audiosep.align(dict(reversed(tracks.items())), RATE)
    assert (result.warnings, len(result.tracks["b"])) == ([], len(HEARD[1]))


@pytest.mark.parametrize("leak", [0.2, 0])
def test_of_a_loops_bars_what_does_not_repeat_tells_the_right_one_or_there_is_doubt(leak):
    loop, voice = np.tile(talk(3, 2, seed=4).sum(0), 12), talk(1, 24)[0]
    tracks = [loop + leak * np.roll(voice, 6), (voice + 0.3 * np.roll(loop, 6))[5 * RATE :]]
    result = audiosep.align(tracks, RATE)
    assert ["is in doubt" in one for one in result.warnings] == [True] * (not leak)
    if leak:
        assert result.timing["track_2"].offset_seconds == pytest.approx(5, abs=0.005)


def level(audio, seconds):
    return np.sqrt(np.abs(uniform_filter1d(audio**2, int(seconds * RATE)))) / audio.std()


def opus(audio):
    if not shutil.which("ffmpeg"):
        pytest.skip("ffmpeg is not installed")
    data, raw = audio.astype(np.float32).tobytes(), f"-f f32le -ar {RATE}"
    for flags in f"{raw} -i - -ar 8000 -c:a libopus -b:a 8k -f ogg", f"-i - {raw}":
        words = f"ffmpeg -v error {flags} -".split()
        data = subprocess.run(words, input=data, capture_output=True, check=True).stdout
    return np.frombuffer(data, np.float32)


GEAR = {
    "automatic gain": lambda x, _: x / (level(x, 0.5) + 0.05),
    "noise gate": lambda x, _: x * (level(x, 0.03) > 0.5),
    "codec": lambda x, _: opus(x),
    "microphones": lambda x, k: sosfilt(
        butter(3, [(80, 600), (300, 900)][k], "bandpass", fs=RATE, output="sos"), (-1) ** k * x
    ),
    "little shared": lambda x, k: 0.1 * x + talk(1, len(x) / RATE + 1, seed=7 + k)[0, : len(x)] / 8,
}


@pytest.mark.parametrize("gear", GEAR)
def test_what_phones_do_to_their_sound_does_not_hide_the_clock(gear):
    tracks = HEARD[0, : 30 * RATE], device(HEARD[1], 3, 80, stop=30)
    timing = audiosep.align([GEAR[gear](x, k) for k, x in enumerate(tracks)], RATE).timing[
        "track_2"
    ]
    assert (timing.offset_seconds, timing.dropouts) == (pytest.approx(3, abs=0.006), [])
    assert timing.drift_ppm == pytest.approx(80, abs=20)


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
