"""The presets with the papers' own settings separate, from random factors."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import resample_poly, stft
from signals import RATE, best_sdr, room, stems_sdr, voices

import audiosep
from audiosep.preset.resolve import as_tables, resolve

WOO, FASST = "beta-nmf2d-published", "fasst-published"


def melody(root, partials, steps, decay=0.0):
    """Notes of half a second, so many semitones above `root`."""
    time = np.arange(RATE // 2) / RATE
    pitches = root * 2 ** (np.array(steps) / 12)
    phases = 2 * np.pi * np.outer(pitches, time)[..., None] * np.arange(1, len(partials) + 1)
    notes = np.sin(phases) @ partials * np.hanning(len(time)) ** 0.25 * np.exp(-decay * time)
    return notes.ravel() / notes.std()


def duet():
    """Woo's kind of mixture: two instruments, with three pitches each."""
    hollow = melody(220, [1, 0, 0.6, 0, 0.4], [0, 4, 7, 4, 0, 7], decay=4)
    bright = melody(370, [0.5, 1, 0.7, 0.7], [5, 0, 0, 2, 5, 2])
    return np.stack([hollow, np.roll(bright, 3000)])


@pytest.mark.parametrize("seed", [0, 1])
def test_woo_separates_two_instruments(seed):
    overrides = {"fit.tries": 3}
    result = audiosep.separate(duet().sum(0), RATE, preset=WOO, overrides=overrides, seed=seed)
    assert best_sdr(duet(), result) > 12


def test_of_several_tries_the_lowest_cost_is_kept():
    def separate(tries):
        overrides = {"fit": {"tries": tries, "adapt_beta": False, "iterations": 20}}
        return audiosep.separate(duet().sum(0), RATE, preset=WOO, overrides=overrides, seed=2)

    result = separate(6)
    best = int(np.argmin([fit["cost"][-1] for fit in result.fits]))
    kept = result.stems["source_1"]
    assert len(result.fits) == 6
    assert np.array_equal(kept, separate(best + 1).stems["source_1"])
    assert not best or not np.array_equal(kept, separate(best).stems["source_1"])


@pytest.mark.parametrize("faster", [1, 3])
def test_the_papers_level_is_that_of_a_plain_fft_at_16_khz(faster):
    """Without sparsity, a KL fit has the sum of its data."""
    audio = duet().sum(0)
    plain = np.abs(stft(audio / audio.std(), nperseg=2048)[2]) * 1024
    overrides = {"transform.scale": "stft", "spectral": {"sparsity": "none", "phi_max": 0}}
    overrides["fit"] = {"adapt_beta": False, "iterations": 3}
    audio = 0.01 * resample_poly(audio, faster, 1)
    model = audiosep.separate(audio, faster * RATE, preset=WOO, overrides=overrides).model
    total = sum(source.spectrogram().sum() for source in model.sources.values())
    assert total == pytest.approx(plain.sum(), rel=0.05)


def test_a_preset_saved_earlier_keeps_its_values_and_its_level():
    path = Path(__file__).parents[1] / "format-1" / "nmf2d.toml"
    saved, loaded = tomllib.loads(path.read_text()), as_tables(resolve(path).preset)
    assert loaded["transform"].pop("level") == "spectrogram"
    assert loaded["fit"].pop("tries") == 1
    assert loaded == saved


def test_gaos_factorisation_separates_sounds_that_swell_at_different_times():
    """Without the modes, whose parts his k-means does not group rightly; see docs/papers.md."""
    time = np.arange(RATE) / RATE
    chords = [np.sin(2 * np.pi * np.outer(one, time)).sum(0) for one in ([220, 1300], [500, 2900])]
    images = np.array(chords) * np.sin(np.pi * np.outer([2, 5], time)) ** 2
    options = {"preset": "emd-nmf2d-published", "overrides": {"method": "nmf2d", "fit.tries": 2}}
    assert best_sdr(images, audiosep.separate(images.sum(0), RATE, **options)) > 8


def test_al_tmeme_separates_from_the_true_sources():
    images = room(seconds=2)
    options = {"guide": dict(zip("abc", images, strict=True)), "sources": 3}
    options["overrides"] = {"start.factors": "random", "fit.iterations": 20}
    result = audiosep.separate(images.sum(0), RATE, preset="gem-nmf2d-published", **options)
    assert stems_sdr(images, result).mean() > 6


def voice_and_wide_guitar():
    """The voice is in the centre. The guitar's middle and side have different partials."""
    steps = [0, 5, 3, 7]
    middle, side = (melody(165, one, steps, 4) for one in ([1, 0.3, 0.6, 0.1], [0.4, 1, 0.1, 0.6]))
    guitar = 0.035 * np.stack([middle + np.roll(side, 150), middle - np.roll(side, 150)], 1)
    return np.stack([np.outer(voices(3, seconds=2)[2], [1, 1]), guitar])


def test_fasst_separates_a_centred_voice_from_a_wide_guitar():
    images = voice_and_wide_guitar()
    result = audiosep.separate(images.sum(0), RATE, preset=FASST, overrides={"fit.iterations": 60})
    assert stems_sdr(images, result).mean() > 4.5  # Half of the mixture would score 3.


def test_without_noise_a_mixing_matrix_stays_where_it_is_but_a_covariance_moves():
    def covariances(**spatial):
        overrides = {
            "fit.iterations": 10,
            "fit.noise_db": [-90, -90],
            "source.guitar.spatial": spatial,
        }
        audio = voice_and_wide_guitar().sum(0)
        result = audiosep.separate(audio, RATE, preset=FASST, overrides=overrides)
        return result.model.sources["guitar"].covariances

    first = covariances(adaptive=False, update="covariance")
    assert np.abs(covariances() - first).mean() < 0.01
    assert np.abs(covariances(update="covariance") - first).mean() > 0.1
