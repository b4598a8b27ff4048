"""The cues for a singer, on sounds whose answers are known, and the verdict on a result."""

import numpy as np
import pytest

from audiosep.dsp.stft import Stft
from audiosep.pipeline.prepare import Mixture
from audiosep.preset.schema.cascade import Voice
from audiosep.tasks.song import weights
from audiosep.tasks.song.lead import Lead, kindred
from audiosep.tasks.song.presence import clarity
from audiosep.tasks.song.spectrogram import Spectrogram
from audiosep.tasks.song.texture import exact_frequencies
from audiosep.tasks.song.verdict import judged_voice

RATE = 8000
STFT = Stft.lasting(80, RATE)
TIME = np.arange(2 * RATE) / RATE


def view(*pitches):
    tones = sum(np.sin(2 * np.pi * k * one * TIME) / k for one in pitches for k in range(1, 7))
    return Spectrogram(np.float32(tones[None]), STFT)


def bin_of(hertz):
    return round(hertz / STFT.frequencies[1])


@pytest.mark.parametrize("hertz", [203.1, 441.7])
def test_a_partials_frequency_is_found_between_bins(hertz):
    found = exact_frequencies(view(hertz))[bin_of(3 * hertz) - 1 :][:3, 5:-5]
    np.testing.assert_allclose(found, 3 * hertz, atol=0.1)


def test_the_melody_is_tuned_finer_than_its_track():
    hertz, heard = 301.3, view(301.3)
    lead = Lead(heard, exact_frequencies(heard), np.ones_like(heard.magnitudes), Voice())
    blank = np.zeros_like(heard.magnitudes)
    cues = lead.cues({"struck": blank, "unlike": blank}, blank)
    assert np.expm1(cues["mistuned"][bin_of(5 * hertz), 5:-5]).max() < 0.1


def test_a_pitch_lends_its_share_to_all_its_partials():
    sung, played = 263, 415
    voice = view(sung).magnitudes
    voice[bin_of(2 * sung) - 3 : bin_of(2 * sung) + 4] = 0
    shares = kindred(view(sung, played), voice, Voice())[:, 20]
    assert shares[bin_of(2 * sung)] > 0.5 > shares[bin_of(2 * played)]


@pytest.mark.parametrize(("margin", "doubted"), [(0.1, True), (0.47, False)])
def test_only_an_undecided_share_is_doubted(margin, doubted):
    rng = np.random.default_rng(0)
    run = (
        Mixture(rng.standard_normal((1, 6 * RATE), np.float32), RATE).part([slice(0, 6 * RATE)]).run
    )
    heard = Spectrogram(run.audio, STFT)
    share = 0.4 + (margin * rng.choice([-0.8, 1.2], heard.magnitudes.shape))
    gained = float(weights.GAINED(clarity(heard, share)))
    known = judged_voice(run, "vocals", run.audio / 2, run.audio / 2, gained).known
    assert ["hard to tell" in doubt for doubt in known.doubts] == [True] * doubted
    assert known.decisions[-1].best == ("no" if doubted else "yes")
