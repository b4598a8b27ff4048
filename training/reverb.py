"""Fit the gains of `dereverb`, and its guesses whether a recording is dry, or past helping."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from scipy.ndimage import uniform_filter1d

from audiosep.algorithms.mlp import sigmoid
from audiosep.tasks.reverb import weights
from audiosep.tasks.reverb.analysis import analyse
from audiosep.tasks.reverb.features import in_bands
from training import fitting
from training.simulate.halls import hall
from training.simulate.meetings import RoomStock
from training.stock import RATE

HALLS, JUDGED, BINS_A_HALL = 700, 60, 2400
JITTER = 0.4
"""Noise on the features that a whole hall shares, so that no hall is learnt by them."""

DRY_DB = 20
"""A recording whose late reverberation lies so far down is dry."""

USEFUL_DB = 1

TILT, COMPRESSION = 0.45, 0.25
"""The exponents of a band's and of a bin's power by which an error is divided. Without them the
fit would hear only loud bass."""


class Bins(NamedTuple):
    """Of one hall, drawn by how much they matter."""

    features: dict
    products: np.ndarray
    """(3, 3, bin): the weighted inner products of the prediction's error, of itself, and of dry."""
    overall: dict
    dry: bool


def hall_example(stock, rng) -> Bins:
    heard, dry = hall(stock, rng)
    found = analyse(heard, RATE)
    spectra = found.left, found.tail, found.stft.forward(dry)
    products = np.array([[in_bands((a * b.conj()).real.sum(0)) for a in spectra] for b in spectra])
    shape, products = products.shape[2:], products.reshape(3, 3, -1, products.shape[-1])
    power = np.maximum(products[:2, :2].sum((0, 1)), 0)
    band = uniform_filter1d(power.mean(1, keepdims=True, dtype=float), 17, axis=0)
    band += 1e-4 * band.max()
    nearby = np.maximum(uniform_filter1d(power / band, 3, axis=1), 0)
    weight = band**-TILT * (nearby + 1e-3) ** -COMPRESSION

    # Each hall counts by its gain in decibels: so against the error that there is to remove.
    errors = (np.sum(weight * _error(products, 1, tail)) for tail in (0, 1))
    weight /= min(errors) + 0.03 * np.sum(weight * power)
    chance = (weight * (products[0, 0] + products[1, 1])).ravel() ** 0.8
    drawn = rng.choice(len(chance), BINS_A_HALL, p=(chance := chance / chance.sum()))
    where = np.unravel_index(drawn, shape)
    features = found.evidence.of_bins(slice(None))
    return Bins(
        {name: np.broadcast_to(one, shape)[where] for name, one in features.items()},
        np.float32(products.reshape(3, 3, -1)[..., drawn] * weight.ravel()[drawn] / chance[drawn]),
        found.evidence.overall,
        np.var(heard - dry) < 10 ** (-DRY_DB / 10) * np.var(heard),
    )


def _error(products, left, tail):
    """The power of the error when the two parts get these gains."""
    (own, both, wanted), (_, late, late_wanted), (*_, dry) = products
    return (
        left * (left * own + 2 * (tail * both - wanted))
        + tail * (tail * late - 2 * late_wanted)
        + dry
    )


def gain(one: Bins, networks) -> float:
    """Decibels over the input at its best level, in the weighted error."""
    sums = one.products.sum(2, dtype=float)
    before = sums[2, 2] - sums[2, :2].sum() ** 2 / sums[:2, :2].sum()
    after = _error(one.products, *(sigmoid(network(one.features)) for network in networks)).sum()
    return 10 * np.log10(max(before, 1e-9 * sums[2, 2]) / max(after, 1e-9 * sums[2, 2]))


def _fitted_gains(halls):
    features, rng = fitting.joined([one.features for one in halls]), np.random.default_rng(0)
    for name in halls[0].overall:
        features[name] += JITTER * features[name].std() * rng.standard_normal(len(features[name]))
    products = torch.from_numpy(np.vstack([one.products.reshape(9, -1).T for one in halls]))

    def loss(logits, rows):
        return _error(products[rows].T.unflatten(0, (3, 3)), *logits.sigmoid()).mean() / 2

    return fitting.fit(features, loss, networks=2, hidden=10, steps=14000, batch=4096, decay=2e-5)


def _guesses(halls, networks):
    return {
        "DRY": [(one.overall, one.dry) for one in halls],
        "FUTILE": [(one.overall, gain(one, networks) < USEFUL_DB) for one in halls],
    }


def refit(root: Path) -> None:
    halls = fitting.drawn(hall_example, RoomStock(root), HALLS)
    left, tail = gains = _fitted_gains(halls)
    guesses = {
        name: fitting.classifier(rows, decay=2e-3) for name, rows in _guesses(halls, gains).items()
    }
    about = "The weights of the features. See training/cards/reverb.md."
    fitting.write(weights, about, LEFT=left, TAIL=tail, **guesses)

    halls = fitting.drawn(hall_example, RoomStock(root, "test"), JUDGED)
    wet = [gain(one, gains) for one in halls if not one.dry]
    print(f"Gain in {len(wet)} reverberant halls: {np.mean(wet):.2f} dB, least {min(wet):.2f} dB")
    for name, rows in _guesses(halls, gains).items():
        fitting.judge(name, guesses[name], rows)
