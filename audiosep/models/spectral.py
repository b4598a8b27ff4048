"""Spectral models: a source's power over frequency and time.

A model knows nothing of channels or divergences. A solver hands it the negative and positive
parts of its cost's gradient with respect to the power, and it takes a multiplicative step.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from audiosep.runtime.arrays import TINY, Real

FLOOR = 1e-12
"""Least value of a factor, for data of unit mean. A zero could never grow again, and products
of smaller values would be denormal, which is slow."""


class Gradient(NamedTuple):
    """A cost's gradient with respect to the power: `positive - negative` (frequency, time)."""

    negative: Real
    positive: Real
    exponent: float
    """Raising their ratio to this makes a step that cannot raise the cost."""
    data: Real
    power: Real
    """Of all the models that are fitted together."""

    @property
    def parts(self) -> tuple[Real, Real]:
        return self.negative, self.positive


class SpectralModel(Protocol):
    """What a solver needs of a source's power."""

    @property
    def factors(self) -> int:
        """How many factors are updated in turn. The power is linear in each."""

    def power(self) -> Real:
        """The power (frequency, time)."""

    def update(self, factor: int, gradient: Gradient) -> None:
        """Improve one factor."""

    def rescale(self, gains: Real) -> None:
        """Multiply the power by a gain for each frequency, and renormalise the factors."""

    def penalty(self) -> float:
        """Minus the log-prior of the parameters."""
        return 0.0


def step(values: Real, negative: Real, positive: Real, exponent: float) -> None:
    """The multiplicative update, in place."""
    values *= (negative / (positive + TINY)) ** exponent
    np.maximum(values, FLOOR, out=values)


@dataclass
class Free(SpectralModel):
    """A variance of its own in every bin."""

    values: Real

    @property
    def factors(self) -> int:
        return 1

    def power(self) -> Real:
        return self.values

    def update(self, factor: int, gradient: Gradient) -> None:
        step(self.values, *gradient.parts, gradient.exponent)

    def rescale(self, gains: Real) -> None:
        self.values *= gains.astype(np.float32)[:, None]


@dataclass
class Nmf(SpectralModel):
    """`bases` (frequency, component) times `activations` (component, time)."""

    bases: Real
    activations: Real

    @classmethod
    def join(cls, models: Sequence["Nmf"]) -> "Nmf":
        """One model with the components of all."""
        return cls(np.hstack([m.bases for m in models]), np.vstack([m.activations for m in models]))

    @property
    def factors(self) -> int:
        return 2

    def power(self) -> Real:
        return self.bases @ self.activations

    def update(self, factor: int, gradient: Gradient) -> None:
        negative, positive, exponent, *_ = gradient
        if factor == 0:
            step(self.bases, negative @ self.activations.T, positive @ self.activations.T, exponent)
        else:
            step(self.activations, self.bases.T @ negative, self.bases.T @ positive, exponent)

    def rescale(self, gains: Real) -> None:
        levels = self.activations.mean(1)
        self.activations /= levels[:, None]
        self.bases *= gains[:, None] * levels
