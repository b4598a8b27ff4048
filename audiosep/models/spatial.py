"""Spatial models: a source's covariance over the channels (FASST III-D, IV-B-3).

Parameters have one entry on the frequency axis for an instantaneous source, whose covariance is
real and the same everywhere, and one for each bin for a convolutive source.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from audiosep.dsp.covariance import pack, unpack
from audiosep.runtime.arrays import TINY, Complex, Index, Real, adjoint
from audiosep.runtime.jit import kernel


@dataclass
class FullRank:
    """A source spread by reverberation: a packed covariance (frequency, channel, channel)."""

    covariance: Real
    adaptive: bool = True

    @classmethod
    def around(cls, covariance: Real, *, adaptive: bool = True) -> Self:
        """A normalised model near `covariance`, made a little wider so that EM can move it."""
        model = cls(covariance.astype(float), adaptive)
        model.normalise()
        model.covariance += 1e-3 * np.eye(model.rank)
        return model

    @property
    def rank(self) -> int:
        return int(self.covariance.shape[-1])

    def update(self, moment: Real) -> None:
        """The EM step `R + R M R`, for the packed `moment` `M = mean_n v G`."""
        if len(self.covariance) == 1:
            moment = np.triu(moment.mean(0, keepdims=True))
        (_update_stereo if self.rank == 2 else _update_full_rank)(self.covariance, moment)

    def normalise(self) -> Real:
        """Scale to unit power per channel, and return the gains that make up for it."""
        gains = np.empty(len(self.covariance))
        _normalise(self.covariance, gains)
        return gains


@dataclass
class LowRank:
    """A source of few paths: `A A^H` for a `mixing` matrix (frequency, channel, rank)."""

    mixing: Complex
    adaptive: bool = True

    @property
    def rank(self) -> int:
        return int(self.mixing.shape[-1])

    @property
    def covariance(self) -> Real:
        return pack(self.mixing @ adjoint(self.mixing))

    def normalise(self) -> Real:
        """Scale to unit power per channel, and return the gains that make up for it."""
        gains = (np.abs(self.mixing) ** 2).sum(2).mean(1) + TINY
        self.mixing /= np.sqrt(gains)[:, None, None]
        return gains


SpatialModel = FullRank | LowRank


def nearest(covariance: Real, rank: int, *, adaptive: bool = True) -> SpatialModel:
    """The normalised model of at most `rank` that is nearest to a packed `covariance`."""
    if rank >= covariance.shape[-1]:
        return FullRank.around(covariance, adaptive=adaptive)
    values, vectors = np.linalg.eigh(unpack(covariance))
    values = np.maximum(values[:, -rank:], 1e-6 * values[:, -1:] + TINY)
    values *= covariance.shape[-1] / values.sum(1, keepdims=True)
    return LowRank(vectors[:, :, -rank:] * np.sqrt(values)[:, None], adaptive)


def as_mixing(model: SpatialModel) -> LowRank:
    """The same covariance, held as a mixing matrix, and so fitted by `update_mixing`."""
    if isinstance(model, LowRank):
        return model
    return LowRank(np.linalg.cholesky(unpack(model.covariance)).astype(complex), model.adaptive)


def update_mixing(
    models: Sequence[LowRank], power: Real, first: Real, second: Real, noise: Real
) -> None:
    """The joint M-step for mixing matrices: FASST 26 for convolutive ones, then 27 for the rest.

    Written as a step from the present `A`, they need only the E-step's packed moments `first`
    and `second`, and each source's mean `power` (source, frequency). Unlike 27 as printed, each
    frequency is weighed by its `noise`, without which the likelihood can fall.
    """
    bins, channels = first.shape[1:3]
    mixing = [np.broadcast_to(m.mixing, (bins, channels, m.rank)) for m in models]
    owner = np.repeat(np.arange(len(models)), [m.rank for m in models])
    # The slope of the expected log-likelihood in A, and its curvature, Rs / noise.
    slope = np.concatenate([unpack(m) @ a for m, a in zip(first, mixing, strict=True)], axis=2)
    curvature = np.block(
        [
            [adjoint(a) @ unpack(second[j, k]) @ b for k, b in enumerate(mixing)]
            for j, a in enumerate(mixing)
        ]
    )
    curvature += np.eye(len(owner)) * (power[owner].T[:, None] * (1 + 1e-9) + TINY)
    curvature /= noise[:, None, None]

    change = np.zeros_like(slope)
    convolutive = np.array([len(m.mixing) > 1 for m in models])[owner]
    if (c := np.flatnonzero(convolutive)).size:
        change[..., c] = slope[..., c] @ np.linalg.inv(curvature[:, c][..., c])
    if (i := np.flatnonzero(~convolutive)).size:
        left = (slope - change @ curvature)[..., i].sum(0).real
        change[..., i] = left @ np.linalg.inv(curvature[:, i][..., i].sum(0).real)
    for j, model in enumerate(models):
        model.mixing += change[: len(model.mixing), :, owner == j]


@kernel
def _update_full_rank(covariance: Real, moment: Real) -> None:
    """`R + R M R`, less its change of scale, which the same M-step already makes in `v`."""
    channels = covariance.shape[1]
    r, m, rm = np.empty((3, channels, channels), np.complex128)
    for f in range(len(covariance)):
        for a in range(channels):
            for b in range(a + 1):
                r[a, b] = complex(covariance[f, b, a], covariance[f, a, b] * (a != b))
                m[a, b] = complex(moment[f, b, a], moment[f, a, b] * (a != b))
                r[b, a], m[b, a] = np.conj(r[a, b]), np.conj(m[a, b])
        scale = 1.0
        for a in range(channels):
            for b in range(channels):
                rm[a, b] = 0
                for k in range(channels):
                    rm[a, b] += r[a, k] * m[k, b]
            scale += rm[a, a].real / channels
        for a in range(channels):
            for b in range(channels):
                entry = r[a, b]
                for k in range(channels):
                    entry += rm[a, k] * r[k, b]
                covariance[f, a, b] = (entry.imag if a > b else entry.real) / max(scale, 1e-6)


@kernel
def _update_stereo(covariance: Real, moment: Real) -> None:
    """The same for two channels, where `R M R = tr(R M) R - det R adj M`."""
    for f in range(len(covariance)):
        r, m = covariance[f], moment[f]
        trace = r[0, 0] * m[0, 0] + r[1, 1] * m[1, 1] + 2 * (r[0, 1] * m[0, 1] + r[1, 0] * m[1, 0])
        scale = 1 / max(1 + trace / 2, 1e-6)
        own, other = (1 + trace) * scale, (r[0, 0] * r[1, 1] - r[0, 1] ** 2 - r[1, 0] ** 2) * scale
        r[0, 0], r[1, 1] = own * r[0, 0] - other * m[1, 1], own * r[1, 1] - other * m[0, 0]
        r[0, 1], r[1, 0] = own * r[0, 1] + other * m[0, 1], own * r[1, 0] + other * m[1, 0]


@kernel
def _normalise(covariance: Real, gains: Real) -> None:
    channels = covariance.shape[1]
    for f in range(len(covariance)):
        gains[f] = TINY
        for a in range(channels):
            gains[f] += covariance[f, a, a] / channels
        scale = 1 / gains[f]
        for a in range(channels):
            for b in range(channels):
                covariance[f, a, b] *= scale


class Tdoas(NamedTuple):
    """How each source's direct sound reaches the microphones; sources run left to right."""

    delays: Real
    """Seconds (source, channel)."""
    gains: Real
    """Unit vectors (source, channel)."""

    def steering(self, frequencies: Real) -> Complex:
        """Steering vectors (source, frequency, channel)."""
        phase = -2j * np.pi * frequencies[:, None] * self.delays[:, None]
        return np.asarray(self.gains[:, None] * np.exp(phase), complex)

    def taking(self, rows: Index | slice) -> "Tdoas":
        return Tdoas(self.delays[rows], self.gains[rows])

    def described(self) -> list[dict[str, Any]]:
        """As the report has them."""
        return [
            {"gains": gains.round(5).tolist(), "delays_ms": (1000 * delays).round(5).tolist()}
            for delays, gains in zip(*self, strict=True)
        ]

    def left_to_right(self) -> Index:
        return np.argsort(self.delays[:, 0] - self.delays[:, -1], kind="stable")
