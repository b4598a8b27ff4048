"""`-p dereverb` and `--dereverb`, in rooms whose early and late sound are known."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose
from scipy.signal import fftconvolve
from signals import RATE, panned, sdr, voices

import audiosep
from audiosep.preset.schema.base import Blocks
from audiosep.preset.schema.dereverb import Dereverb
from audiosep.tasks.reverb.analysis import analyse


def hall(source, channels, *, rate=RATE, decay=0.8, delay=3, seed=0):
    """All that the microphones hear (sample, channel), and its first 50 ms."""
    time = np.arange(int(decay * rate))[:, None] / rate
    response = np.random.default_rng(seed).standard_normal((len(time), channels))
    response *= 10 ** (-3 * time / decay) * (time > 0.01)
    response /= np.linalg.norm(response, axis=0)
    response[40 + delay * (np.arange(channels) % 8), np.arange(channels)] = 0.7
    responses = response, response * (time < 0.05 + 40 / rate)
    return [fftconvolve(source[:, None], h, axes=0)[: len(source)] for h in responses]


def gain(early, heard, found):
    """Over the input at its best level."""
    return sdr(early, found) - sdr(early, heard * np.sum(early * heard) / np.sum(heard**2))


def dereverb(audio, rate=RATE, **overrides):
    return audiosep.separate(audio, rate, preset="dereverb", overrides=overrides)


def meeting():
    """Two talkers on four microphones: all that is heard, and each one's early sound."""
    sources = voices(2, seconds=8)
    heard, early = zip(*(hall(sources[j], 4, delay=8 * j - 4, seed=j) for j in (0, 1)), strict=True)
    return sum(heard), early


@pytest.mark.parametrize(("channels", "least"), [(1, 2), (2, 4), (32, 6)])
def test_the_dry_stem_is_nearer_the_early_sound(channels, least):
    heard, early = hall(voices(1, seconds=6)[0], channels)
    result = dereverb(heard)
    assert list(result.stems) == ["dry", "reverb"]
    assert gain(early, heard, result.stems["dry"]) > least
    assert not result.warnings


def test_in_mono_the_gains_go_past_the_prediction():
    """Pauses fall further than under any fixed share of the prediction, however good."""
    heard, early = hall(voices(1, seconds=8)[0], 1)
    found, dry = analyse(np.float32(heard.T), RATE), dereverb(heard).stems["dry"]
    predicted = found.stft.inverse(found.left, len(heard)).T
    assert sdr(early, dry) > sdr(early, predicted) + 0.3
    pauses = np.abs(early) < 1e-9

    def depth(audio):
        return 20 * np.log10(audio[~pauses].std() / audio[pauses].std())

    fixed = max(depth(heard + share * (predicted - heard)) for share in np.linspace(0, 1, 11))
    assert depth(dry) > fixed + 2


def test_cuts_to_silence_do_not_hide_the_room():
    heard, early = hall(voices(1, seconds=8)[0], 2)
    kept = (np.arange(len(heard)) % (4 * RATE) < 3.7 * RATE)[:, None]
    assert gain(kept * early, kept * heard, dereverb(kept * heard).stems["dry"]) > 4


def test_the_treble_is_dried_too():
    rate = 48_000
    bursts = np.random.default_rng(0).standard_normal(4 * rate) * (np.arange(4 * rate) % 17e3 < 4e3)
    heard, early = hall(bursts, 2, rate=rate)
    treble = [np.diff(x, 8, axis=0) for x in (early, heard, dereverb(heard, rate).stems["dry"])]
    assert gain(*treble) > 2


@pytest.mark.parametrize("audio", [voices(1)[0], panned().sum(0)], ids=["mono", "panned"])
def test_a_dry_recording_comes_back_whole(audio):
    result = dereverb(audio)
    assert result.stems["reverb"].std() < 1e-5 * audio.std()
    assert [one["answer"] for one in result.decisions] == ["dry"]
    assert not result.warnings


def test_held_notes_are_spared_and_get_a_warning():
    time = np.arange(6 * RATE) / RATE
    pitch = 220 * 2 ** (np.random.default_rng(0).integers(0, 12, 6).repeat(RATE) / 12)
    notes = sum(np.sin(2 * np.pi * k * pitch * time) / k for k in range(1, 9))
    heard, early = hall(notes, 1)
    result = dereverb(heard)
    assert sdr(early, result.stems["dry"]) > sdr(early, heard) - 1
    assert ["strength" in one for one in result.doubts] == [True]


def test_each_part_of_a_long_recording_is_judged_by_itself(monkeypatch):
    monkeypatch.setattr(Dereverb, "blocks", Blocks(whole=8, longest=8, digest=0))
    [voice], change, block = voices(1, seconds=24), 12 * RATE, 8 * RATE
    heard, early = hall(voice[:change], 2)
    audio = np.vstack([heard, np.outer(voice[change:], [1, 0.5])])
    result = dereverb(audio)
    assert gain(early[:block], heard[:block], result.stems["dry"][:block]) > 4
    assert result.stems["reverb"][-6 * RATE :].std() < 1e-5 * audio.std()
    assert len(result.decisions) == 1


def test_strength_is_the_part_that_is_taken_out():
    heard, _ = hall(voices(1, seconds=4)[0], 2)
    whole, part = (dereverb(heard, strength=one).stems["reverb"] for one in (1, 0.25))
    assert whole.std() > 0.2 * heard.std()
    assert_allclose(part, 0.25 * whole, atol=1e-6)


def test_the_flag_adds_a_stem_that_is_not_counted_and_has_no_turns(run):
    heard, early = meeting()
    soundfile.write("talk.wav", heard, RATE, "FLOAT")
    assert run("separate", "talk.wav", "-p", "room", "-n", 2, "--dereverb").exit_code == 0
    folder = Path("separated/talk")
    names = [one["name"] for one in json.loads((folder / "report.json").read_text())["stems"]]
    assert names == ["source_1", "source_2", "reverb"]
    stems = [soundfile.read(folder / f"{name}.wav")[0] for name in names]
    assert sdr(heard, sum(stems)) > 90
    assert min(max(sdr(one, stem) for stem in stems) for one in early) > 5
    turns = (folder / "speakers.rttm").read_text()
    assert "source_1" in turns
    assert "reverb" not in turns


def test_a_label_keeps_the_name_reverb_and_progress_only_rises():
    heard, done = hall(voices(1, seconds=3)[0], 2)[0], []
    labels = [("Reverb", 0, 1.5), ("bo", 1.5, 3)]
    result = audiosep.separate(
        heard, RATE, labels=labels, dereverb=True, progress=lambda part, _: done.append(part)
    )
    assert [*result.stems][:2] + [*result.stems][-1:] == ["Reverb", "bo", "reverb_2"]
    assert any("'reverb_2'" in one for one in result.warnings)
    assert_allclose(sum(result.stems.values()), heard, atol=1e-5)
    assert done == sorted(done)


def test_the_flag_adds_nothing_to_the_preset():
    heard, _ = hall(voices(1, seconds=2)[0], 1)
    result = audiosep.separate(heard, RATE, preset="dereverb", dereverb=True)
    assert list(result.stems) == ["dry", "reverb"]
