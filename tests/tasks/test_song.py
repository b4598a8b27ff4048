"""Songs as people record them: loud voices, breaks, repeats and missing instruments."""

import numpy as np
import pytest
from signals import sdr

import audiosep
from audiosep.pipeline.prepare import Mixture
from audiosep.preset.resolve import resolve
from audiosep.preset.schema.cascade import Voice
from audiosep.tasks import cascade
from audiosep.tasks.song.repetition import with_repeats
from audiosep.tasks.song.singer import first_guess
from audiosep.tasks.voice import VoiceFilter

RATE = 8000
SEED = 0


def unit(audio):
    return audio / audio.std()


def tone(hertz, partials, fall=1):
    phase = 2 * np.pi * np.cumsum(hertz) / RATE
    return sum(np.sin(k * phase) / k**fall for k in range(1, partials + 1))


def notes(seconds, length, low, high, rng):
    """The pitch at each sample, and the time since its note began."""
    time = np.arange(seconds * RATE) / RATE
    semitones = rng.integers(round(12 * np.log2(high / low)), size=int(seconds / length) + 1)
    return low * 2 ** (semitones[(time // length).astype(int)] / 12), time % length


def singer(seconds, rng):
    """Phrases with vibrato, and a pause after each."""
    time = np.arange(seconds * RATE) / RATE
    pitch = notes(seconds, 0.5, 220, 350, rng)[0] * 2 ** (np.sin(35 * time) / 30)
    return unit(tone(pitch, 10) * np.clip(20 * np.minimum(time % 2, 1.5 - time % 2), 0, 1))


def players(seconds, rng):
    """Drums, bass and keys."""
    keys = sum(tone(notes(seconds, 2, 260, 700, rng)[0], 5) for _ in range(3))
    pitch, since = notes(seconds, 1, 55, 90, rng)
    hiss, since = rng.standard_normal(len(since)), since % 0.5
    drums = (hiss + 3 * np.sin(2 * np.pi * 45 * since)) * np.exp(-35 * since)
    return {"drums": unit(drums), "bass": unit(tone(pitch, 3, fall=2)), "other": unit(keys)}


@pytest.fixture
def rng():
    return np.random.default_rng(SEED)


def vocals(audio, **overrides):
    return audiosep.separate(audio, RATE, preset="vocals", overrides=overrides).stems["vocals"]


def test_a_song_without_a_voice_comes_through(rng):
    backing = sum(players(8, rng).values())
    result = audiosep.separate(backing, RATE, preset="vocals")
    assert sdr(backing, result.stems["accompaniment"]) > 20


def test_a_voice_alone_comes_through_with_its_breaths(rng):
    time = np.arange(8 * RATE) / RATE
    breathing = np.abs(time % 2 - 1.9) < 0.1
    voice = singer(8, rng) + 0.1 * rng.standard_normal(len(time)) * breathing
    found = vocals(voice)
    assert sdr(voice, found) > 30
    assert sdr(voice[breathing], found[breathing]) > 15


def test_a_loud_voice_is_still_cleaned(rng):
    voice, backing = singer(8, rng), unit(sum(players(8, rng).values())) / 4
    assert sdr(voice, vocals(voice + backing)) > sdr(voice, voice + backing) + 2


def test_an_intro_is_empty(rng):
    voice, backing = np.r_[np.zeros(10 * RATE), singer(8, rng)], sum(players(18, rng).values())
    result = audiosep.separate(voice + unit(backing), RATE, preset="vocals")
    found = result.stems["vocals"]
    assert found[: 6 * RATE].std() < 10 ** (-35 / 20)
    assert sdr(voice, found) > 6
    assert not result.warnings


def test_strength_is_the_share_of_the_rest_that_is_removed(rng):
    song = singer(3, rng) + sum(players(3, rng).values())
    full = vocals(song)
    np.testing.assert_allclose(vocals(song, strength=0.7), full + 0.3 * (song - full), atol=1e-4)


def test_a_clip_too_short_to_repeat_gets_a_warning(rng):
    [warning] = audiosep.separate(singer(3, rng), RATE, preset="vocals").warnings
    assert "too short" in warning


def test_a_repeat_minutes_away_is_used(rng):
    """A riff that bends like a voice is played under a verse, and without it minutes later."""
    bends = 2 ** (np.sin(12 * np.pi * np.arange(2 * RATE) / RATE) / 30)
    riff, other = (unit(tone(notes(2, 0.25, 300, 600, rng)[0] * bends, 6)) for _ in range(2))
    voice, between = singer(4, rng), np.tile(players(10, rng)["other"], 18)
    band = unit(sum(players(2, rng).values()))

    def heard(ending):
        """How new the riff's loud cells seem, and how much of it comes with the voice."""
        song = np.r_[voice + np.tile(band + riff / 2, 2), between, np.tile(band + ending / 2, 8)]
        block = Mixture(song[None].astype(np.float32), RATE).part([slice(0, len(voice))])
        found = VoiceFilter(preset.voice, RATE)
        spectra, alone = map(found.stft.forward, (block.run.audio, np.tile(riff, 2)))
        novel = first_guess(with_repeats(block.run, found.stft), found, spectra).features["novel"]
        stems = block.restore(cascade.separate(block.run, preset), last_is_rest=True)
        return (
            np.average(novel, weights=found.network.rows.pooled(np.abs(alone) ** 2)),
            np.mean(stems.audio[0, 0] * np.tile(riff, 2)),
        )

    preset = resolve("vocals").preset
    (known, less), (new, more) = heard(riff), heard(other)
    assert known < new - 1
    assert less < more


@pytest.mark.parametrize("missing", ["vocals", "drums", "bass"])
def test_band_invents_no_instrument(missing, rng):
    parts = {"vocals": singer(8, rng)} | players(8, rng)
    del parts[missing]
    result = audiosep.separate(sum(parts.values()), RATE, preset="band")
    assert result.stems[missing].std() < 0.03
    assert min(sdr(part, result.stems[name]) for name, part in parts.items()) > 4
    assert [f"'{missing}'" in warning for warning in result.warnings] == [True]


def answers(result):
    return {one["question"]: one["answer"] for one in result.decisions}


def test_an_instrumental_and_a_solo_are_decided_so(rng):
    voice, backing = singer(8, rng), unit(sum(players(8, rng).values()))
    played, sung = (audiosep.separate(one, RATE, preset="vocals") for one in (backing, voice))
    assert answers(played) == {"Is there any singing?": "no", "Is there any accompaniment?": "yes"}
    assert answers(sung) == {"Is there any singing?": "yes", "Is there any accompaniment?": "no"}
    assert ["Little or no singing" in doubt for doubt in played.doubts] == [True]
    assert not sung.warnings


@pytest.mark.parametrize("sings", [True, False])
def test_singing_that_the_digest_missed_is_not_said_to_be_missing(sings, rng, monkeypatch):
    monkeypatch.setattr(Mixture, "glance", [slice(0, 12 * RATE)])
    song = unit(sum(players(64, rng).values()))
    song[-12 * RATE :] += sings * singer(12, rng)
    result = audiosep.separate(song, RATE, preset="vocals")
    assert answers(result)["Is there any singing?"] == ("yes" if sings else "no")
    assert any("Little or no singing" in doubt for doubt in result.doubts) != sings


def test_the_threshold_and_the_sharpness_keep_their_meaning(rng):
    voice = singer(6, rng)
    song = voice + unit(sum(players(6, rng).values()))
    levels = [vocals(song, **{"voice.threshold": one}).std() for one in (0.2, 0.42, 0.7)]
    assert levels == sorted(set(levels), reverse=True)
    assert sdr(voice, vocals(song)) > sdr(voice, vocals(song, **{"voice.sharpness": 2})) + 2


def test_a_lower_threshold_also_opens_a_passage_that_seems_to_have_no_voice():
    stem, sums = np.ones((1, RATE), np.float32), np.outer([1e-4, 1e-3, 1], np.ones(60))
    usual, lower = (
        VoiceFilter(Voice(threshold=one), RATE).gated(stem, stem, sums, 1).mean()
        for one in (0.42, 0.1)
    )
    assert usual < 0.5 * lower
