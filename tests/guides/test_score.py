"""Separating by a score that is not aligned."""

import numpy as np
import pytest
from signals import RATE, sdr

import audiosep
from audiosep.guides.score import NOTE, Score
from audiosep.pipeline.separation import Request, separate
from audiosep.preset.schema.base import Blocks
from audiosep.preset.schema.guided import Scored

BEATS = 16


def compose(seed=0):
    """Each part's rows of start, end and key, at 120 beats a minute."""
    rng = np.random.default_rng(seed)
    return {
        name: [(k / 2, k / 2 + 0.5, low + rng.integers(12)) for k in range(BEATS)]
        for name, low in (("flute", 64), ("cello", 48))
    }


def played(written):
    """A second late, and slower and slower."""
    return 1 + 0.8 * written + 0.02 * written**2


def perform(score, tuning=0.4):
    time = np.arange(9 * RATE) / RATE
    images = np.zeros((len(score), len(time)))
    for image, notes, slope in zip(images, score.values(), (1.5, 1), strict=False):
        for start, end, key in notes:
            own = slice(int(played(start) * RATE), int(played(end) * RATE))
            phase = 2 * np.pi * 440 * 2 ** ((key + tuning - 69) / 12) * time[own]
            tone = sum(np.sin(k * phase) / k**slope for k in range(1, 9))
            image[own] = tone * np.hanning(len(tone)) ** 0.2
    return images


def worst(images, result):
    return min(map(sdr, images, result.stems.values()))


@pytest.mark.parametrize(
    ("tuning", "blocks"), [(0.45, Scored.blocks), (-0.5, Blocks(4, 4, 0))], ids=["whole", "blocks"]
)
def test_the_score_is_aligned_and_tuned(tuning, blocks, monkeypatch):
    monkeypatch.setattr(Scored, "blocks", blocks)
    images = perform(score := compose(), tuning)
    result = audiosep.separate(images.sum(0), RATE, midi=score)
    assert (result.route, list(result.stems), result.warnings) == ("scored", [*score], [])
    assert worst(images, result) > 10
    starts = [start for name, start, _, _ in result.timeline if name == "cello"]
    assert np.median(np.abs(starts - played(np.arange(BEATS) / 2))) < 0.06


def test_an_excerpt_is_found_in_the_score():
    images = perform(score := compose())[:, 4 * RATE : 8 * RATE]
    result = audiosep.separate(images.sum(0), RATE, midi=score)
    assert worst(images, result) > 10
    assert len(result.timeline) < 1.5 * BEATS


def test_what_the_score_lacks_goes_to_other():
    images = perform(score := compose())
    result = audiosep.separate(images.sum(0), RATE, midi={"cello": score["cello"]})
    assert list(result.stems) == ["cello", "other"]
    assert worst(images[::-1], result) > 7


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_wrong_score_does_worse_and_is_noticed(seed):
    images = perform(compose())
    result = audiosep.separate(images.sum(0), RATE, midi=compose(seed))
    assert worst(images, result) < 6
    assert "does not seem to be this piece" in result.doubts[0]


@pytest.mark.parametrize(
    ("shifts", "said"),
    [
        ((-2, 0), "'flute' was found 2 semitones lower"),
        ((0, -12), "'cello' was found 12 semitones lower"),
        ((5, 5), "the piece was found 5 semitones higher"),
    ],
)
def test_parts_are_followed_at_the_pitch_that_they_sound(shifts, said):
    images = perform(score := compose())
    written = {n: np.array(score[n]) - [0, 0, k] for n, k in zip(score, shifts, strict=True)}
    result = audiosep.separate(images.sum(0), RATE, midi=written)
    assert worst(images, result) > 10
    assert [said in warning for warning in result.warnings] == [True]


@pytest.mark.parametrize("change", ["repeat", "cut", "pause"])
def test_the_players_may_leave_the_written_order(change):
    images, middle = perform(score := compose()), int(played(4) * RATE)
    if change == "cut":
        for name, unplayed in compose(1).items():
            notes = [*score[name][:8], *unplayed, *score[name][8:]]
            score[name] = [(k / 2, k / 2 + 0.5, key) for k, (*_, key) in enumerate(notes)]
    else:
        added = images[:, RATE:middle] * (change == "repeat")
        images = np.hstack([images[:, :middle], added, images[:, middle:]])
    noise = 0.003 * np.random.default_rng(0).normal(size=images.shape[1])
    result = audiosep.separate(images.sum(0) + noise, RATE, midi=score)
    assert worst(images, result) > 10
    assert ["the players jump" in one for one in result.warnings] == [True] * (change != "pause")


def test_hours_of_score_are_not_searched_for_a_moment():
    with pytest.raises(audiosep.InputError, match=r"lasts 11\.0 hours, and the audio 3 s"):
        audiosep.separate(np.ones(3 * RATE), RATE, midi={"a": [(0, 1, 60), (1, 11 * 3600, 62)]})


def test_drums_need_no_pitch():
    [flute] = perform({"flute": (notes := compose()["flute"])})
    drum, hit = np.zeros_like(flute), np.random.default_rng(0).normal(size=RATE // 8)
    for start, _, _ in notes[::2]:
        drum[int(played(start) * RATE) :][: len(hit)] = hit * np.geomspace(2, 0.05, len(hit))
    rows = [(0, *row, False) for row in notes] + [(1, a, a + 0.1, 38, True) for a, *_ in notes[::2]]
    guide = Score(["flute", "drums"], np.array(rows, NOTE))
    request = Request(preset="auto", overrides={}, guides=(guide,))
    stems, _ = separate(np.float32([flute + drum]), RATE, request, next)
    assert min(sdr(flute, stems["flute"][0]), sdr(drum, stems["drums"][0])) > 8


@pytest.mark.parametrize("notes", [[(1, 0, 60)], [(0, 1, 128)], [(0, 1)], []])
def test_wrong_notes_are_explained(notes):
    with pytest.raises(audiosep.InputError, match="part 'oboe': give rows"):
        audiosep.separate(np.ones(100), RATE, midi={"oboe": notes})
