"""Generalised EM (GEM) for the local Gaussian model.

Ozerov, Vincent and Bimbot, "A general flexible framework for the handling of prior information
in audio source separation" (FASST), IV-B and IV-C.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from audiosep.algorithms import nmf
from audiosep.algorithms.gem import wiener
from audiosep.algorithms.gem.expectation import Expectation, Observed, Statistics, empty_statistics
from audiosep.algorithms.gem.fused import FusedNmf
from audiosep.algorithms.loop import OnStep, iterate
from audiosep.models.spatial import FullRank, LowRank, SpatialModel, update_mixing
from audiosep.models.spectral import FLOOR, Free, Nmf, SpectralModel
from audiosep.runtime import threads
from audiosep.runtime.arrays import Complex, Real, energy


class Source(NamedTuple):
    """One source: how its power varies, and where it is."""

    spectral: SpectralModel
    spatial: SpatialModel


def noise_at(power: Real, decibels: float) -> Real:
    """The noise variance that lies `decibels` from the mean of `power` at each frequency."""
    return power.mean(1, dtype=float) * 10 ** (decibels / 10) + FLOOR


def fit(
    observed: Real,
    sources: Sequence[Source],
    *,
    iterations: int,
    noise_db: tuple[float, float],
    tolerance: float = 0,
    on_step: OnStep | None = None,
) -> list[float]:
    """Fit `sources` in place, and return the cost before each iteration's M-step.

    Args:
        observed: a unit-power mixture's packed covariances (channel, channel, frequency, time).
        noise_db: the additive noise is annealed from the first level to the second, each relative
            to the mixture at that frequency.
        iterations, tolerance, on_step: as in `loop.iterate`.
    """
    observed, bins = np.ascontiguousarray(observed, np.float32), observed.shape[2]
    reference = np.mean([observed[a, a].mean(1, keepdims=True) for a in range(len(observed))], 0)
    levels, places = iter(np.linspace(*noise_db, iterations)), [s.spatial for s in sources]
    ranks = np.array([float(place.rank) for place in places])
    mixture = Observed(observed, _covariances(sources, bins), ranks, np.empty(bins))
    moving = {j: p for j, p in enumerate(places) if isinstance(p, LowRank) and p.adaptive}
    found, gains = empty_statistics(mixture, pairs=bool(moving)), np.ones((len(sources), bins))
    models = [source.spectral for source in sources]
    plain = [model for model in models if isinstance(model, Nmf)]
    spectra: FusedNmf | _AnyModels = (
        FusedNmf(mixture, found, plain)
        if len(plain) == len(models)
        else _AnyModels(mixture, found, models)
    )

    def advance() -> float:
        mixture.noise[:] = noise_at(reference, next(levels))
        prior = spectra.advance()
        if own := list(moving):
            moments = found.power[own], found.first[own], found.second[own][:, own]
            update_mixing(list(moving.values()), *moments, mixture.noise)
        for j, place in enumerate(places):
            if place.adaptive:
                if isinstance(place, FullRank):
                    place.update(found.first[j])
                gains[j] = place.normalise()
                mixture.spatial[j] = place.covariance
        spectra.conclude(gains)
        return float(found.cost.mean()) + prior

    costs = iterate(advance, iterations, tolerance, on_step)
    spectra.finish()
    return costs


class _AnyModels:
    """The spectral side of GEM, for models of any kind (IV-B-4 and IV-B-5)."""

    def __init__(self, mixture: Observed, found: Statistics, models: list[SpectralModel]) -> None:
        self._expect, self._models = Expectation(mixture, found), models
        self._power = np.array([model.power() for model in models], np.float32, order="C")

    def advance(self) -> float:
        """The E-step. Returns the priors' penalty for each bin."""
        self._expect(self._power)
        return sum(model.penalty() for model in self._models) / self._power[0].size

    def conclude(self, gains: Real) -> None:
        """The M-step; then take on `gains` (source, frequency)."""

        def maximise(j: int) -> None:
            model, posterior = self._models[j], self._power[j]
            if isinstance(model, Free):
                np.maximum(posterior, FLOOR, out=model.values)  # Its exact optimum.
            else:
                nmf.sweep(posterior, [model], beta=0)
            model.rescale(gains[j])
            self._power[j] = model.power()

        threads.each(maximise, range(len(gains)))

    def finish(self) -> None:
        """The models are up to date already."""


def images(
    spectra: Complex,
    sources: Sequence[Source],
    noise_db: float,
    spread: Callable[[Real, int], Real] | None = None,
) -> Complex:
    """Wiener estimates (source, channel, frequency, time), which add up to `spectra`.

    Sources that were fitted in bands need `spread`, which takes an axis from bands to bins.
    """
    power = np.array([source.spectral.power() for source in sources], np.float32, order="C")
    spatial = _covariances(sources, power.shape[1])
    if spread:
        power, spatial = spread(power, 1), spread(spatial, 1)
    return wiener.wiener(spectra, power, spatial, noise_at(energy(spectra).mean(0), noise_db))


def _covariances(sources: Sequence[Source], bins: int) -> Real:
    each = [source.spatial.covariance for source in sources]
    spread = [np.broadcast_to(one, (bins, *one.shape[1:])) for one in each]
    return np.array(spread, float, order="C")
