import numpy as np
import pytest
import soundfile
from outside import ebur128, ffmpeg, needs_ffmpeg
from scipy.signal import resample_poly
from signals import voices

from audiosep.dsp.loudness import amplified, gains_for, measure


def tone(decibels, seconds, hertz=1000, rate=48000, phase=0):
    wave = np.sin(2 * np.pi * hertz * np.arange(int(seconds * rate)) / rate + phase)
    return np.float32(10 ** (decibels / 20) * np.array([wave, wave]))


def test_both_gates_leave_out_the_quiet_stretches():
    parts = [tone(-80, 20), tone(-36, 2), tone(-23, 20), tone(-36, 2)]
    assert measure(np.hstack(parts), 48000).loudness == pytest.approx(-23, abs=0.1)
    assert measure(tone(-80, 1), 48000).loudness == -np.inf


def test_a_peak_between_samples_is_found():
    audio = tone(-6, 1, 12000, phase=np.pi / 4) * np.float32(np.hanning(48000))
    assert 20 * np.log10(np.abs(audio).max()) < -9
    assert measure(audio, 48000).true_peak == pytest.approx(-6, abs=0.05)


@needs_ffmpeg
@pytest.mark.parametrize(
    ("rate", "layout", "mask"), [(8000, "mono", 4), (44100, "stereo", 3), (48000, "5.1", 0x3F)]
)
def test_ffmpeg_measures_the_same(rate, layout, mask, run):
    audio = np.float32(voices(mask.bit_count(), 3, rate))
    soundfile.write("plain.wav", audio.T, rate, "FLOAT")
    ffmpeg(f"-i plain.wav -af channelmap=channel_layout={layout} -c:a pcm_f32le placed.wav")
    levels = measure(audio, rate, mask)
    assert (levels.loudness, levels.true_peak) == pytest.approx(ebur128("placed.wav"), abs=0.15)


def test_the_limiter_holds_the_ceiling_and_touches_only_the_peaks():
    audio = tone(-30, 4, 300, 16000)
    audio[0, 30001:30003] = 0.9
    levels = measure(audio, 16000)
    gains, decibels = gains_for(levels, -14, -1)
    out = amplified(audio, gains, levels.size)
    assert -1.3 < 20 * np.log10(np.abs(resample_poly(out[:, :], 8, 1, axis=1)).max()) < -0.95
    assert measure(out, 16000).loudness == pytest.approx(-14, abs=0.05)
    assert np.allclose(out[:, 7:28000], audio[:, 7:28000] * 10 ** (decibels / 20), atol=1e-5)
