"""Complex matrix factorisation with intra-source additivity (King 4.2, 4.3).

Each source is its non-negative model times a phase in every bin. The cost is the squared error
of their sum, a penalty on the weights, and each source's STFT inconsistency.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from audiosep.algorithms.loop import OnStep, iterate
from audiosep.models.bases import Dictionary
from audiosep.models.spectral import Gradient, SpectralModel, step
from audiosep.runtime.arrays import Complex, Real, energy

_SMALL = np.float32(1e-9)


@dataclass(frozen=True)
class Penalties:
    sparsity: float = 0
    """Lambda, on the sum of the weights."""
    consistency: float = 0
    """Gamma."""
    on_weights: bool = False
    """Whether consistency enters the update of the weights, as well as of the phases."""


def fit(
    x: Complex,
    models: Sequence[SpectralModel],
    phases: Complex,
    penalties: Penalties,
    *,
    iterations: int,
    make_consistent: Callable[[Complex], Complex] | None = None,
    fixed_phases: bool = False,
    on_step: OnStep | None = None,
) -> list[float]:
    """Fit `models` and the unit `phases` (source, frequency, time) to `x`, in place.

    `make_consistent` is the STFT of the inverse STFT. As that is a projection, the distance to
    the last projected estimate majorises the inconsistency, more tightly than King's 4.28.
    """
    gamma = penalties.consistency

    def advance() -> float:
        magnitudes = np.stack([model.power() for model in models]) + _SMALL
        total, y = magnitudes.sum(0), magnitudes * phases
        error = x - y.sum(0)
        cost = float(energy(error).sum(dtype=float))
        target = pulled = total * phases + error  # 4.15, over beta.
        if make_consistent and gamma:
            consistent = make_consistent(y)
            cost += gamma * float(energy(y - consistent).sum(dtype=float))
            pulled = target + gamma * consistent
        if not fixed_phases:
            np.divide(pulled, np.abs(pulled), out=phases, where=np.abs(pulled) > _SMALL)
        if penalties.on_weights:
            target = pulled
        for model, aim, phase, own in zip(models, target, phases, magnitudes, strict=True):
            along = (aim * phase.conj()).real
            positive = total + gamma * penalties.on_weights * own + np.maximum(-along, 0)
            cost += _update(model, np.maximum(along, 0), positive, penalties.sparsity)
        return cost / x.size

    return iterate(advance, iterations, 0, on_step)


def _update(model: SpectralModel, negative: Real, positive: Real, sparsity: float) -> float:
    """4.19, or 4.18 for a source learnt from the mixture. Returns the penalty before the step."""
    if not isinstance(model, Dictionary):
        model.update(0, Gradient(negative, positive, 1, negative, positive))
        return 0
    penalty = 2 * sparsity * float(model.weights.sum(dtype=float))
    step(model.weights, model.project(negative), model.project(positive) + sparsity, 1)
    return penalty
