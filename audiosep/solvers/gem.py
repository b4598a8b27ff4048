"""Generalised EM for the local Gaussian model.

Ozerov, Vincent and Bimbot, "A general flexible framework for the handling of prior information
in audio source separation" (FASST), IV-B and IV-C.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from audiosep.models.spatial import FullRank, LowRank, SpatialModel, update_mixing
from audiosep.models.spectral import FLOOR, Free, SpectralModel
from audiosep.runtime import threads
from audiosep.runtime.arrays import Complex, Real, energy
from audiosep.solvers import beta, gaussian
from audiosep.solvers.loop import OnStep, iterate
from audiosep.transforms.covariance import mean_power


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
    """Fit `sources`, in place, to the packed covariances `observed` of a unit-power mixture.

    The additive noise is annealed from the first level in `noise_db` to the second, each
    relative to the mixture at that frequency. Returns the cost before each iteration's M-step.
    """
    observed = np.ascontiguousarray(observed, np.float32)
    reference = mean_power(observed).mean(1, keepdims=True)
    levels = iter(np.linspace(*noise_db, iterations))
    ranks = np.array([float(source.spatial.rank) for source in sources])
    moving = {
        j: spatial
        for j, (_, spatial) in enumerate(sources)
        if isinstance(spatial, LowRank) and spatial.adaptive
    }
    power = _powers(sources)
    posterior = np.empty_like(power)

    def advance() -> float:
        noise = noise_at(reference, next(levels))
        spatial = _covariances(sources, len(noise))
        found = gaussian.expect(
            observed, power, spatial, ranks, noise, posterior, pairs=bool(moving)
        )
        if own := list(moving):
            moments = found.first[own], found.second[own][:, own]
            update_mixing(list(moving.values()), power.mean(2)[own], *moments, noise)

        prior = sum(source.spectral.penalty() for source in sources) / power[0].size

        def maximise(j: int) -> None:
            power[j] = _maximise(sources[j], posterior[j], found.first[j])

        threads.each(maximise, range(len(sources)))
        return found.cost + prior

    return iterate(advance, iterations, tolerance, on_step)


def images(
    spectra: Complex,
    sources: Sequence[Source],
    noise_db: float,
    spread: Callable[[Real, int], Real] | None = None,
) -> Complex:
    """Wiener estimates (source, channel, frequency, time), which add up to `spectra`.

    Sources that were fitted in bands need `spread`, which takes an axis from bands to bins.
    """
    power = _powers(sources)
    spatial = _covariances(sources, power.shape[1])
    if spread:
        power, spatial = spread(power, 1), spread(spatial, 1)
    return gaussian.wiener(spectra, power, spatial, noise_at(energy(spectra).mean(0), noise_db))


def _maximise(source: Source, posterior: Real, moment: Real) -> Real:
    """One source's M-step and renormalisation (IV-B-3 to IV-B-5). Returns its new power."""
    spectral, spatial = source
    if isinstance(spectral, Free):
        np.maximum(posterior, FLOOR, out=spectral.values)  # Its exact optimum.
    else:
        beta.sweep(posterior, [spectral], beta=0)
    if isinstance(spatial, FullRank) and spatial.adaptive:
        spatial.update(moment)
    spectral.rescale(spatial.normalise() if spatial.adaptive else np.ones(1))
    return spectral.power()


def _powers(sources: Sequence[Source]) -> Real:
    return np.array([source.spectral.power() for source in sources], np.float32, order="C")


def _covariances(sources: Sequence[Source], bins: int) -> Real:
    each = [source.spatial.covariance for source in sources]
    return np.stack([np.broadcast_to(one, (bins, *one.shape[1:])) for one in each])
