"""A talker, apart from noise."""

import numpy as np
import pytest
from scipy.ndimage import grey_opening
from scipy.signal import butter, fftconvolve, resample_poly, sosfilt
from signals import RATE, room, sdr, voices

import audiosep
from audiosep.dsp.smoothing import local_mean, opened
from audiosep.dsp.stft import Stft
from audiosep.preset.resolve import resolve
from audiosep.runtime.arrays import energy
from audiosep.tasks.speech import verdict
from audiosep.tasks.speech.floor import noise_floor
from audiosep.tasks.voice import VoiceFilter
from audiosep.tasks.voice.verdict import tally


def denoise(audio, rate=RATE, **overrides):
    return audiosep.separate(audio, rate, preset="denoise", overrides=overrides).stems["speech"]


def hiss(*shape):
    return np.random.default_rng(0).standard_normal(shape)


@pytest.mark.parametrize("reach", [0, 1, 3, 16, 40])
def test_peaks_are_cut_as_by_a_grey_opening(reach):
    rows = hiss(3, 60) ** 2
    wanted = grey_opening(rows, (1, 2 * reach + 1), mode="constant")
    assert np.array_equal(opened(rows, reach), wanted)


def noise(kind, samples):
    time = np.arange(samples) / RATE
    bass = 2 * np.pi * np.cumsum(np.array([49, 62, 55])[(2 * time).astype(int) % 3]) / RATE
    sound = {
        "steady": hiss(samples),
        "swelling": hiss(samples) * (1.3 + np.sin(1.5 * time)),
        "hum": sum(np.sin(2 * np.pi * 50 * k * time) / k for k in range(1, 12)),
        "music": np.sin(bass) + 0.3 * np.sin(2 * np.pi * 523 * time) + 0.3 * np.sin(16 * bass),
    }[kind]
    return 0.05 * sound / sound.std()


@pytest.mark.parametrize("seed", range(3))
def test_clean_speech_comes_through(seed):
    [speech] = voices(1, seed=seed)
    assert sdr(speech, denoise(speech)) > 30


@pytest.mark.parametrize("kind", ["steady", "swelling", "hum", "music"])
@pytest.mark.parametrize(("ratio", "gain"), [(0, 7), (20, 2)])
def test_speech_gains_over_loud_noise_and_over_faint(kind, ratio, gain):
    [speech] = voices(1)
    mixture = speech + noise(kind, len(speech)) * 10 ** (-ratio / 20)
    assert sdr(speech, denoise(mixture)) > ratio + gain


def in_a_hall(sound, seed):
    """It reverberates for 0.7 s, and as loudly as the direct sound."""
    tail = np.random.default_rng(seed).standard_normal(RATE // 2)
    tail *= 10 ** (-3 * np.arange(len(tail)) / RATE / 0.7)
    heard = fftconvolve(sound, np.r_[1, tail / np.linalg.norm(tail)])[: len(sound)]
    return heard * sound.std() / heard.std()


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("ratio", [10, 24])
def test_speech_in_a_room_is_not_harmed(ratio, seed):
    speech = in_a_hall(voices(1, 6, seed=seed)[0], seed)
    mixture = speech + noise("steady", len(speech)) * 10 ** (-ratio / 20)
    assert sdr(speech, denoise(mixture)) > ratio


@pytest.mark.parametrize(("ratio", "answer"), [(5, "noisy"), (20, "noisy"), (60, "clean")])
def test_the_report_says_whether_there_was_noise(ratio, answer):
    mixture = voices(1)[0] + noise("steady", 4 * RATE) * 10 ** (-ratio / 20)
    result = audiosep.separate(mixture, RATE, preset="denoise")
    answers = {one["question"]: one["answer"] for one in result.decisions}
    assert answers["noisy or clean"] == answer
    assert not result.warnings


@pytest.mark.parametrize("rate", [1000, 8000, 44100, 96000])
def test_any_rate_gains(rate):
    speech = resample_poly(voices(1, 2)[0], rate, RATE)
    mixture = speech + speech.std() * hiss(len(speech))
    assert sdr(speech, denoise(mixture, rate)) > 6


def test_a_noise_that_starts_late_is_removed():
    [speech] = voices(1, seconds=9)
    mixture = speech + noise("steady", len(speech)) * (np.arange(len(speech)) > 3 * RATE)
    assert sdr(speech, denoise(mixture)) > sdr(speech, mixture) + 7


def test_sections_join_without_a_dip():
    [speech] = voices(1, seconds=16)
    error = denoise(speech) - speech
    assert np.abs(error).max() < 0.05 * np.abs(speech).max()


def test_sibilants_survive_at_48_khz():
    rate, [vowels] = 48000, voices(1, rate=48000)
    high = butter(8, 9000, "high", fs=rate, output="sos")
    onsets = np.flatnonzero((vowels[:-1] == 0) & (vowels[1:] != 0))
    before = np.zeros(len(vowels))
    for onset in onsets:
        before[max(onset - rate // 12, 0) : onset] = 1
    white = hiss(2, len(vowels))
    speech = vowels + 0.03 * sosfilt(high, white[0]) * before
    found = denoise(speech + 0.01 * white[1], rate)
    wanted, had = sosfilt(high, speech), sosfilt(high, speech + 0.01 * white[1])
    assert sdr(wanted, sosfilt(high, found)) > sdr(wanted, had) + 3


@pytest.mark.parametrize("channels", [2, 32])
def test_microphones_help(channels):
    [speech] = room((2,), channels, seconds=2)
    late = np.stack([np.roll(hiss(len(speech)), -3 * k) for k in range(channels)], axis=1)
    mixture = speech + 0.05 * late + 0.005 * hiss(*speech.shape)
    alone = sdr(speech, denoise(mixture, **{"voice.spatial_iterations": 0}))
    assert sdr(speech, denoise(mixture)) > alone + 2


def test_a_call_with_a_side_each_is_denoised_as_two_recordings():
    sides = voices(2).T
    mixture = sides + 0.03 * hiss(*sides.shape)
    apart = np.transpose([denoise(side) for side in mixture.T])
    assert sdr(sides, denoise(mixture)) == pytest.approx(sdr(sides, apart), abs=0.1)


def test_strength_keeps_that_much_less_of_the_noise_out():
    mixture = voices(1, 2)[0] + noise("steady", 2 * RATE)
    removed = mixture - denoise(mixture)
    assert sdr(0.75 * removed, mixture - denoise(mixture, strength=0.75)) > 60


def test_every_key_of_the_voice_has_its_effect():
    mixture = voices(1, 1).T + 0.03 * hiss(RATE, 2)
    usual, voice = denoise(mixture), resolve("denoise").preset.voice
    for name in set(voice.__struct_fields__) - {"kind"}:
        value = 100 if name == "high_hz" else 2 * getattr(voice, name)
        changed = denoise(mixture, **{f"voice.{name}": value})
        assert np.abs(changed - usual).max() > 1e-5, name
    assert denoise(mixture, **{"voice.threshold": 0.2}).std() > usual.std()


def test_noise_alone_is_remarked_on():
    def warnings(audio):
        return audiosep.separate(audio, RATE, preset="denoise").warnings

    assert "`labels`" in warnings(hiss(2 * RATE))[0]
    assert not warnings(voices(1, 2)[0] + noise("steady", 2 * RATE))


def test_the_floor_follows_the_noise_under_a_voice():
    stft, [speech] = Stft.lasting(64, RATE), voices(1, 8)
    level = 0.01 * np.linspace(1, 2, len(speech))  # Above the voice's own breath.
    power = energy(stft.forward(speech + level * hiss(len(speech))))
    floor, truth = noise_floor(power, RATE / stft.hop), level[:: stft.hop] ** 2
    errors = 10 * np.log10(floor[:, : len(truth)] / truth)
    assert np.median(np.abs(errors)) < 2


def test_the_local_mean_is_its_definition():
    values, weights = np.random.default_rng(0).random((2, 3, 40))
    decay = np.exp(-1 / 5)
    near, prior = decay ** np.abs(np.arange(40) - np.arange(40)[:, None]), 0.1 / (1 - decay)
    overall = np.average(values, 1, weights, keepdims=True)
    wanted = ((values * weights) @ near + prior * overall) / (weights @ near + prior)
    np.testing.assert_allclose(local_mean(values, weights, 5), wanted, rtol=1e-5)


@pytest.mark.parametrize(
    ("sums", "doubted"),
    [((50, 3, 40), False), ((99, 0.3, 0.3), False), ((50, 20, 12), True)],
    ids=["parted", "nearly clean", "unsure"],
)
def test_a_filter_that_was_unsure_of_much_is_doubted(sums, doubted):
    _, doubts = verdict.judged(
        VoiceFilter(resolve("denoise").preset.voice, RATE), [np.array(sums, float)]
    )
    assert ["--labels" in one for one in doubts] == [True] * doubted


def test_the_tally_has_the_errors_of_a_wiener_filter():
    gain = np.linspace(0.1, 0.9, 9)[:, None]
    speech, other = hiss(2, 9, 5000) * np.sqrt([gain, 1 - gain])
    kept, unsure, _ = tally((mixture := speech + other) ** 2, gain).sum(1)
    assert unsure == pytest.approx(np.sum((gain * mixture - speech) ** 2), rel=0.05)
    assert kept + unsure == pytest.approx(np.sum(speech**2), rel=0.05)


@pytest.mark.parametrize("samples", [1, 40, 900])
def test_a_moment_of_sound_is_finite(samples):
    assert np.isfinite(denoise(hiss(samples) + 0.1)).all()
