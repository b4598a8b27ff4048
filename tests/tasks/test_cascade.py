"""The presets for voices, drums and bass, and the filters behind them."""

import numpy as np
import pytest
from scipy.signal import lfilter, resample_poly
from signals import RATE, sdr, stems_sdr, voices

import audiosep
from audiosep.algorithms.melody import track
from audiosep.dsp.stft import Stft
from audiosep.preset.keys import keys_of

TIME = np.arange(6 * RATE) / RATE
PITCH = 270 * 2 ** (np.sin(2.1 * TIME) / 4 + np.sin(35 * TIME) / 40)
PANS = np.array([[1, 1], [1.3, 0.5], [0.6, 1.3], [0.2, 1.4]])[:, None]


def tone(hertz, partials, fall=1):
    phase = 2 * np.pi * np.cumsum(hertz + 0 * TIME) / RATE
    return sum(np.sin(k * phase) / k**fall for k in range(1, partials + 1))


def band():
    """Vocals, drums, bass and other, at equal power."""
    since = TIME % 0.5
    hiss = np.random.default_rng(0).standard_normal(len(TIME))
    parts = [
        tone(PITCH, 12) * (TIME % 1.5 < 1.1),
        (hiss + 3 * np.sin(2 * np.pi * 45 * since)) * np.exp(-35 * since),
        tone(np.where(TIME < 3, 82, 73), 3, fall=2),
        sum(tone(hertz, 5) for hertz in (440, 554, 659)),
    ]
    return np.array([part / part.std() for part in parts])


def test_band_finds_each_of_its_four_stems():
    result = audiosep.separate(band().sum(0), RATE, preset="band")
    assert list(result.stems) == ["vocals", "drums", "bass", "other"]
    assert stems_sdr(band(), result).min() > 5


@pytest.mark.parametrize("preset", ["auto", "fasst-melody", "fasst-melody-gsmm"])
def test_mono_without_a_count_gives_vocals_and_accompaniment(preset):
    result = audiosep.separate(band().sum(0), RATE, preset=preset)
    assert list(result.stems) == ["vocals", "accompaniment"]
    assert sdr(band()[0], result.stems["vocals"]) > 5


def test_vocals_are_as_good_at_another_rate_and_level():
    usual = sdr(band()[0], audiosep.separate(band().sum(0), RATE).stems["vocals"])
    parts = 1e-3 * resample_poly(band(), 441, 160, axis=1)
    found = audiosep.separate(parts.sum(0), 44100).stems["vocals"]
    assert sdr(parts[0], found) == pytest.approx(usual, abs=1)


@pytest.mark.parametrize("preset", ["vocals", "fasst-voice-guitar"])
def test_a_centred_voice_gains_from_stereo(preset):
    images = band()[:, :, None] * PANS
    mono = sdr(band()[0], audiosep.separate(band().sum(0), RATE, preset=preset).stems["vocals"])
    found = audiosep.separate(images.sum(0), RATE, preset=preset).stems["vocals"]
    assert sdr(images[0], found) > mono + 1


def test_denoise():
    [speech] = voices(1)
    noise = lfilter([1], [1, -0.8], np.random.default_rng(0).standard_normal(len(speech)))
    result = audiosep.separate(speech + noise * speech.std() / noise.std(), RATE, preset="denoise")
    assert list(result.stems) == ["speech", "noise"]
    assert sdr(speech, result.stems["speech"]) > 7


def test_every_setting_changes_the_result():
    audio = (band()[:, :RATE, None] * PANS).sum(0)
    usual = audiosep.separate(audio, RATE, preset="band")
    changes = {"steps": ["bass", "drums", "voice"], "voice.kind": "speech", "voice.high_hz": 200}
    changes |= {"voice.low_hz": 400, "voice.inertia": 100}
    changes |= {"strength": 0.5, "voice.threshold": 0.3, "drums.threshold": 0.3}
    for name, key in keys_of("cascade").items():
        if name not in {*keys_of("auto"), "names"} and not name.startswith("speech."):
            value = changes.get(name) or key.default * 2
            changed = audiosep.separate(audio, RATE, preset="band", overrides={name: value})
            assert np.abs(changed.stems["bass"] - usual.stems["bass"]).max() > 1e-5, name


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"sources": 3}, "gives 2 stems"),
        ({"names": ["a"]}, "'names' needs 2"),
        ({"names": ["a", "A"]}, "same name"),
        ({"names": ["../a", "b"]}, "'names' must be"),
        ({"voice.low_hz": 900}, "above 'voice.high_hz'"),
    ],
)
def test_impossible_settings_are_refused(overrides, message):
    with pytest.raises(audiosep.PresetError, match=message):
        audiosep.separate(TIME, RATE, preset="vocals", overrides=overrides)


def test_the_pitch_track_follows_a_known_melody():
    stft = Stft.lasting(64, RATE)
    found = track(np.abs(stft.forward(tone(PITCH, 12))), stft.frequencies, 90, 800, 0.25).pitch
    truth = PITCH[stft.hop :: stft.hop]
    assert np.abs(12 * np.log2(found[2 : len(truth) + 2] / truth))[2:-2].max() < 0.4
