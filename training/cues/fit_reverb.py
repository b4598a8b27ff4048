"""Fit the weights of `dereverb`, and rewrite their module: python -m training.cues.fit_reverb

It takes about four minutes, and needs ../shared. The last seventh of the halls is kept out of the
fit, and the script prints how they fare.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from audiosep.tasks.reverb.analysis import analyse
from audiosep.tasks.reverb.features import in_bands
from benchmarks.scores import ROOT
from training.cues import fitting, halls

HALLS, BINS_A_HALL = 420, 3000
HIDDEN = 10
JITTER = 0.15
"""Noise on the cues that a whole hall shares, so that the fit cannot learn the halls by them."""
DRY_DB = 20
"""A recording whose late reverberation lies so far down is dry."""
USEFUL_DB = 1

TILT, COMPRESSION = 0.45, 0.25
"""The exponents of a band's and of a bin's power by which an error is divided. Without them the
fit would hear only loud bass."""

ABOUT = """The weights of the cues, as `training/cues/fit_reverb.py` wrote them.

They were fitted on voices from LibriSpeech, VCTK, CMU ARCTIC and Rhasspy, singers from MIR-1K,
players from Bach10 and others of the evaluation corpus, in simulated rooms and noise.
"""


class Examples(NamedTuple):
    """Bins of one hall, drawn by how much they matter."""

    cues: dict
    products: np.ndarray
    """(3, 3, bin): the weighted inner products of the prediction's error, of itself, and of dry."""
    overall: dict
    dry: bool


def examples(hall, rng):
    found = analyse(hall.heard, halls.RATE)
    spectra = found.left, found.tail, found.stft.forward(hall.dry)
    products = np.array([[in_bands((a * b.conj()).real.sum(0)) for a in spectra] for b in spectra])
    shape, products = products.shape[2:], products.reshape(3, 3, -1, products.shape[-1])
    heard = np.maximum(products[:2, :2].sum((0, 1)), 0)
    band = uniform_filter1d(heard.mean(1, keepdims=True, dtype=float), 17, axis=0)
    band += 1e-4 * band.max()
    nearby = np.maximum(uniform_filter1d(heard / band, 3, axis=1), 0)
    weight = band**-TILT * (nearby + 1e-3) ** -COMPRESSION

    # Each hall counts by its gain in decibels: so against the error that there is to remove.
    errors = (np.sum(weight * _error(products, 1, tail)) for tail in (0, 1))
    weight /= min(errors) + 0.03 * np.sum(weight * heard)
    chance = (weight * (products[0, 0] + products[1, 1])).ravel() ** 0.8
    drawn = rng.choice(len(chance), BINS_A_HALL, p=(chance := chance / chance.sum()))
    where = np.unravel_index(drawn, shape)
    cues = found.evidence.of_bins(slice(None))
    return Examples(
        {name: np.broadcast_to(cue, shape)[where] for name, cue in cues.items()},
        np.float32(products.reshape(3, 3, -1)[..., drawn] * weight.ravel()[drawn] / chance[drawn]),
        found.evidence.overall,
        np.var(hall.heard - hall.dry) < 10 ** (-DRY_DB / 10) * np.var(hall.heard),
    )


def _error(products, left, tail):
    """The power of the error when the two parts get these gains."""
    gains = left, tail, -1
    return sum(gains[a] * gains[b] * products[a, b] for a in range(3) for b in range(3))


def _share(odds):
    return 0.5 + 0.5 * np.tanh(odds / 2)


def fit_gains(seen, rounds=2):
    """Each of the two networks in turn, with the other's gains held."""
    cues = {name: np.concatenate([one.cues[name] for one in seen]) for name in seen[0].cues}
    rng = np.random.default_rng(0)
    for name in seen[0].overall:
        cues[name] += JITTER * cues[name].std() * rng.standard_normal(len(cues[name]), np.float32)
    products = np.concatenate([one.products for one in seen], axis=2)
    gains, networks = [0.9, 0.0], [None, None]
    for own in (1, 0) * rounds:
        power = products[own, own] + 1e-20
        best = (products[own, 2] - gains[1 - own] * products[0, 1]) / power
        networks[own] = fitting.fit(
            cues, fitting.squared, best, power, hidden=HIDDEN, steps=4000, decay=2e-5
        )
        gains[own] = _share(networks[own](cues))
    return networks


def gain(one, networks):
    """Decibels over the input at its best level."""
    sums = one.products.sum(2, dtype=float)
    before = sums[2, 2] - sums[2, :2].sum() ** 2 / sums[:2, :2].sum()
    after = _error(one.products, *(_share(network(one.cues)) for network in networks)).sum()
    return 10 * np.log10(max(before, 1e-9 * sums[2, 2]) / after)


def _overall(seen):
    return {name: np.array([one.overall[name] for one in seen]) for name in seen[0].overall}


def fit_guess(seen, truth):
    return fitting.fit(_overall(seen), fitting.logistic, truth, np.ones(len(seen)), decay=2e-3)


def main(drawn):
    seen, fitted = [*drawn], slice(HALLS * 6 // 7)
    left, tail = networks = fit_gains(seen[fitted])
    gains = np.array([gain(one, networks) for one in seen])
    truths = {"DRY": np.array([one.dry for one in seen]), "FUTILE": gains < USEFUL_DB}
    guesses = {name: fit_guess(seen[fitted], truth[fitted]) for name, truth in truths.items()}
    fitting.write(ROOT / "audiosep/tasks/reverb/weights.py", ABOUT, LEFT=left, TAIL=tail, **guesses)

    rest = slice(fitted.stop, None)
    print(f"Gain where there is reverberation: {gains[rest][~truths['DRY'][rest]].mean():.1f} dB")
    for name, network in guesses.items():
        right = (network(_overall(seen[rest])) > 0) == truths[name][rest]
        print(f"{name}: right in {right.sum()} of {len(right)}")


if __name__ == "__main__":
    generators = (np.random.default_rng([1000, k]) for k in range(HALLS))
    main(examples(halls.draw(rng), np.random.default_rng(0)) for rng in generators)
