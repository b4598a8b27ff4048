"""Spectra learnt from a source alone, and the model that weighs them."""

from dataclasses import dataclass

import numpy as np

from audiosep.models.spectral import FLOOR, Gradient, SpectralModel, step
from audiosep.runtime import threads
from audiosep.runtime.arrays import TINY, Index, Real
from audiosep.runtime.jit import helper, kernel

SPAN_STEP = 2
"""Frames between the slices of a basis that spans several."""

_NEGLIGIBLE = 1e-3
"""An atom that sharpening leaves this far under a frame's strongest is dropped from the frame."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Bases:
    """What one source sounds like."""

    name: str
    """The name of its stem."""
    rate: float
    window_ms: float
    exponent: float
    """`spectra` are magnitudes to this power."""
    beta: float
    """The divergence that they are meant for."""
    spectra: Real
    """(basis, slice, frequency); frequencies run evenly from 0 to half the rate."""
    phases: Real | None = None
    """(basis, frequency), of the middle slice, if the bases are copied frames."""

    def at(self, frequencies: Real) -> Real:
        """`spectra`, interpolated to other `frequencies`; zero above their own range."""
        bins = self.spectra.shape[2]
        position = frequencies * (bins - 1) / (self.rate / 2)
        below = np.minimum(position.astype(int), bins - 2)
        weight = (position - below).astype(np.float32)
        between = self.spectra[..., below] * (1 - weight) + self.spectra[..., below + 1] * weight
        return between * (position < bins - 0.999)


def stack_frames(data: Real, span: int) -> Real:
    """`data` (frequency, time), with each frame's `span` slices one above the other."""
    reach = (span - 1) * SPAN_STEP
    padded, frames = np.pad(data, [(0, 0), (reach, reach)]), data.shape[1] + reach
    return np.concatenate([padded[:, k * SPAN_STEP :][:, :frames] for k in range(span)])


def unstack_frames(stack: Real, span: int) -> Real:
    """The mean of each frame's copies in the result of `stack_frames`."""
    reach, slices = (span - 1) * SPAN_STEP, np.split(stack, span)
    frames = stack.shape[1] - reach
    return np.mean(
        [s[:, reach - k * SPAN_STEP :][:, :frames] for k, s in enumerate(slices)], axis=0
    )


class Dictionary(SpectralModel):
    """Fixed `atoms` (atom, frequency), with `weights` (time, atom).

    After `prune`, each frame weighs only the atoms in its row of `active`, and spends no time on
    those whose weight has reached the floor.
    """

    def __init__(self, atoms: Real, levels: Real, sharpening: float = 0) -> None:
        """Each frame starts with equal weights that add up to its entry of `levels`."""
        self.atoms = np.ascontiguousarray(atoms / (atoms.sum(1, keepdims=True) + TINY), np.float32)
        self.weights = np.outer(levels + FLOOR, np.full(len(atoms), 1 / len(atoms), np.float32))
        self.active: Index | None = None
        self.sharpening = sharpening

    @property
    def factors(self) -> int:
        return 1

    def power(self) -> Real:
        if self.active is None:
            return self.atoms.T @ self.weights.T
        frames = np.zeros((len(self.weights), self.atoms.shape[1]), np.float32)
        threads.split(_combine, len(frames), self.atoms, self.active, self.weights, frames)
        return frames.T

    def project(self, values: Real) -> Real:
        """The inner product of each frame of `values` (frequency, time) with its atoms."""
        if self.active is None:
            return values.T @ self.atoms.T
        products, frames = np.empty_like(self.weights), np.ascontiguousarray(values.T, np.float32)
        threads.split(
            _project, len(frames), self.atoms, self.active, self.weights, frames, products
        )
        return products

    def update(self, factor: int, gradient: Gradient) -> None:
        flat = gradient.positive.min() == 1 == gradient.positive.max()  # As under KL.
        down = np.ones(1, np.float32) if flat else self.project(gradient.positive)
        step(self.weights, self.project(gradient.negative), down, gradient.exponent)
        if self.sharpening:  # Favour each frame's strongest atoms, and keep its level.
            levels = self.weights.sum(1, keepdims=True)
            self.weights /= levels
            self.weights **= 1 + self.sharpening
            if self.active is not None:
                self.weights *= self.weights > _NEGLIGIBLE * self.weights.max(1, keepdims=True)
            self.weights *= levels / self.weights.sum(1, keepdims=True)

    def rescale(self, gains: Real) -> None:
        if np.any(gains != 1):
            self.atoms *= gains

    def prune(self, count: int) -> None:
        """Keep each frame's `count` heaviest atoms."""
        count = min(count, self.weights.shape[1])
        kept = np.sort(np.argpartition(-self.weights, count - 1, axis=1)[:, :count], axis=1)
        self.weights = np.take_along_axis(self.weights, kept, axis=1)
        self.active = kept if self.active is None else np.take_along_axis(self.active, kept, axis=1)


@kernel
def _combine(first: int, last: int, atoms: Real, active: Index, weights: Real, out: Real) -> None:
    """Add the weighted atoms to `out`. Each frame's `active` ascend, so they come in batches."""
    done = np.zeros(last - first, np.intp)
    for top in range(_batch(atoms), len(atoms) + _batch(atoms), _batch(atoms)):
        for n in range(first, last):
            for k in _below(top, active[n], done[n - first :]):
                atom, weight = atoms[active[n, k]], weights[n, k]
                for f in range(len(atom) if weight > FLOOR else 0):
                    out[n, f] += weight * atom[f]


@kernel
def _project(
    first: int, last: int, atoms: Real, active: Index, weights: Real, frames: Real, out: Real
) -> None:
    done = np.zeros(last - first, np.intp)
    for top in range(_batch(atoms), len(atoms) + _batch(atoms), _batch(atoms)):
        for n in range(first, last):
            for k in _below(top, active[n], done[n - first :]):
                atom, total = atoms[active[n, k]], np.float32(0)
                for f in range(len(atom) if weights[n, k] > FLOOR else 0):
                    total += atom[f] * frames[n, f]
                out[n, k] = total


@helper
def _batch(atoms: Real) -> int:
    """How many atoms stay in the second-level cache while every frame uses them."""
    return 100_000 // atoms.shape[1] + 1


@helper
def _below(top: int, active: Index, done: Index) -> range:
    """The next columns of `active` whose atoms lie below `top`; `done[0]` counts those given."""
    start = stop = done[0]
    while stop < len(active) and active[stop] < top:
        stop += 1
    done[0] = stop
    return range(start, stop)
