"""NMF2D: `V[f, n] = sum W[tau, f - phi, k] H[phi, k, n - tau]` (Woo 4, Al Tmeme 2.27).

Stacking the shifted copies turns every sum into one matrix product. Stacks run over (tau, phi,
component), and folding is the adjoint of stacking.
"""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from audiosep.models.sparsity import Sparsity
from audiosep.models.spectral import FLOOR, Gradient, SpectralModel, step
from audiosep.runtime.arrays import TINY, Real


class Order(NamedTuple):
    """The size of an NMF2D."""

    components: int
    tau_max: int
    phi_max: int


def stack_bases(w: Real, phis: int) -> Real:
    """`w` (tau, frequency, component), moved up by each phi: (frequency, stack)."""
    taus, bins, components = w.shape
    falling = np.zeros((taus, bins + phis - 1, components), w.dtype)
    falling[:, :bins] = w[:, ::-1]  # Read downwards, all shifts of a frequency are neighbours.
    windows = sliding_window_view(falling.reshape(taus, -1), phis * components, axis=1)
    return np.array(windows[:, ::components][:, ::-1].swapaxes(0, 1), order="C").reshape(bins, -1)


def stack_activations(h: Real, taus: int) -> Real:
    """`h` (phi, component, time), delayed by each tau: (stack, time)."""
    frames = h.shape[2]
    stack = np.zeros((taus, *h.shape), h.dtype)
    for tau in range(min(taus, frames)):
        stack[tau, ..., tau:] = h[..., : frames - tau]
    return stack.reshape(-1, frames)


def fold_bases(stack: Real, taus: int, phis: int) -> Real:
    bins = len(stack)
    shifted = np.ascontiguousarray(stack.T).reshape(taus, phis, -1, bins)
    w = np.zeros_like(shifted[:, 0])
    for phi in range(min(phis, bins)):
        w[..., : bins - phi] += shifted[:, phi, :, phi:]
    return w.swapaxes(1, 2)


def fold_activations(stack: Real, taus: int, phis: int) -> Real:
    frames = stack.shape[1]
    stack = stack.reshape(taus, phis, -1, frames)
    h = np.zeros_like(stack[0])
    for tau in range(min(taus, frames)):
        h[..., : frames - tau] += stack[tau, ..., tau:]
    return h


class Companion(NamedTuple):
    """More data that share a model's factors, under Itakura-Saito (Al Tmeme 5.22)."""

    power: Real
    """(frequency, its own time)."""
    warp: Any
    """A sparse matrix (time, its own time) that maps the activations there."""
    weights: Real
    """Of each of its frames."""


@dataclass
class Nmf2d(SpectralModel):
    """`bases` (tau, frequency, component) and `activations` (phi, component, time).

    With `channel_gains` (channel, component) it is a tensor factorisation, NTF or NTF2D, whose
    power has the channels one above the other.
    """

    bases: Real
    activations: Real
    sparsity: Sparsity = field(default_factory=Sparsity)
    channel_gains: Real | None = None
    companion: Companion | None = None

    def __post_init__(self) -> None:
        self._shifts = len(self.bases), len(self.activations)
        self._gains = np.ones((1, 1), np.float32)
        self._normalise()

    @property
    def factors(self) -> int:
        return 2 if self.channel_gains is None else 3

    def power(self) -> Real:
        return self._left() @ stack_activations(self.activations, self._shifts[0])

    def update(self, factor: int, gradient: Gradient) -> None:
        if self.companion:
            gradient = self._with_companion(gradient, self.companion)
        if factor == 0:
            self._update_activations(gradient)
            return
        right = stack_activations(self.activations, self._shifts[0]).T
        shape = -1, self.bases.shape[1], right.shape[1]
        parts = [(part @ right).reshape(shape) * self._gains for part in gradient.parts]
        if factor == 1:
            self._update_bases([(part * self._per_channel()).sum(0) for part in parts], gradient)
        elif self.channel_gains is not None:
            bases, by_component = stack_bases(self.bases, self._shifts[1]), (len(parts[0]), -1)
            components = self.bases.shape[2]
            up, down = ((part * bases).reshape(*by_component, components).sum(1) for part in parts)
            step(self.channel_gains, up, down, gradient.exponent)
        self._normalise()

    def rescale(self, gains: Real) -> None:
        if np.any(gains != 1):  # Shifted bases cannot take a gain for each frequency.
            self._gains = (self._gains * gains[:, None]).astype(np.float32)

    def all_gains(self) -> dict[str, Real]:
        """Those for each frequency and for each channel, where it has any."""
        found = {"gains": self._gains[:, 0]} if len(self._gains) > 1 else {}
        return found | ({} if self.channel_gains is None else {"channel_gains": self.channel_gains})

    def deal(self, sizes: list[tuple[int, int, int]]) -> list["Nmf2d"]:
        """Deal the components out in turn to models of `sizes` (components, taus, phis)."""
        turns = sorted((k, j) for j, size in enumerate(sizes) for k in range(size[0]))
        owners = np.array([j for _, j in turns])
        return [
            Nmf2d(
                self.bases[:taus, :, owners == j],
                self.activations[:phis, owners == j],
                replace(self.sparsity),
            )
            for j, (_, taus, phis) in enumerate(sizes)
        ]

    def _with_companion(self, gradient: Gradient, companion: Companion) -> Gradient:
        """Its model is this one, warped, so its gradient joins ours by the adjoint (5.25)."""
        power = self.power() @ companion.warp + np.float32(1e-9)
        positive = companion.weights / power
        return gradient._replace(
            negative=gradient.negative + (positive * companion.power / power) @ companion.warp.T,
            positive=gradient.positive + positive @ companion.warp.T,
        )

    def _update_activations(self, gradient: Gradient) -> None:
        left = self._left().T
        up, down = (fold_activations(left @ part, *self._shifts) for part in gradient.parts)

        def curvature() -> Real:
            return fold_activations(left**2 @ (gradient.positive / gradient.power), *self._shifts)

        rates = self.sparsity.rates(self.activations, down - up, curvature)
        step(self.activations, up, down + rates, gradient.exponent)

    def _update_bases(self, parts: list[Real], gradient: Gradient) -> None:
        up, down = (fold_bases(part, *self._shifts) for part in parts)
        if self.sparsity.rule != "none":  # Woo 60: growing the bases must not shrink the penalty.
            unit = self.bases / self._norms()
            up, down = up + unit * (unit * down).sum((0, 1)), down + unit * (unit * up).sum((0, 1))
        step(self.bases, up, down, gradient.exponent)
        if self.sparsity.rule != "none":
            self.bases /= self._norms()

    def _normalise(self) -> None:
        """Move all scale to the activations."""
        norms = self._norms()
        self.bases /= norms
        if self.channel_gains is not None:
            levels = self.channel_gains.mean(0)
            self.channel_gains /= levels
            norms = norms * levels
        self.activations *= norms[:, None]
        np.maximum(self.activations, FLOOR, out=self.activations)

    def _norms(self) -> Real:
        return np.sqrt((self.bases**2).sum((0, 1)) + TINY)

    def _per_channel(self) -> Real:
        """Gains (channel, 1, stack)."""
        if self.channel_gains is None:
            return np.ones((1, 1, 1), np.float32)
        return np.tile(self.channel_gains, self._shifts[0] * self._shifts[1])[:, None]

    def _left(self) -> Real:
        stack = stack_bases(self.bases, self._shifts[1]) * self._gains * self._per_channel()
        return stack.reshape(-1, stack.shape[2])
