"""GEM for sources whose power is a plain NMF: all of an iteration in one pass over the mixture.

The power, the E-step and the update of the bases each need one frequency alone. So the kernel
takes a block of frequencies through all three, and adds its part of the activations' gradient.
No array of the spectrogram's size is written.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from audiosep.algorithms.gem.expectation import Observed, Row, Statistics, empty_row, expect
from audiosep.algorithms.gem.hermitian import unless_stereo
from audiosep.algorithms.nmf.strips import (
    Strip,
    add_gradient,
    begin,
    empty_strip,
    gather,
    multiply,
    padded,
    step,
    unpad,
)
from audiosep.models.spectral import FLOOR, Nmf
from audiosep.runtime.arrays import TINY, Index, Real
from audiosep.runtime.crew import Crew, aligned, claim
from audiosep.runtime.jit import helper, kernel
from audiosep.runtime.lanes import SINGLES, load, splat, sqrt, store

_BETA, _EXPONENT = 0.0, 0.5
"""The M-step lowers the Itakura-Saito divergence from the posterior power."""

_MOST_TASKS = 17
"""Each has a gradient of its own, so that their sum does not depend on the number of threads."""


class Factors(NamedTuple):
    """Of all sources, padded."""

    bases: Real
    """(source, frequency, component)."""
    activations: Real
    """(source, component, time)."""
    turned: Real
    """The same as (source, time, component)."""
    components: Index
    """How many each source really has."""


class Space(NamedTuple):
    """One thread's scratch space."""

    block: Real
    """Power, and then posterior power (source, frequency, time)."""
    row: Row
    strip: Strip


class FusedNmf:
    """The spectral side of GEM, on copies of `models`, which `finish` writes back."""

    def __init__(self, mixture: Observed, found: Statistics, models: Sequence[Nmf]) -> None:
        self._mixture, self._found, self._models = mixture, found, models
        bases, turned = padded([m.bases for m in models]), padded([m.activations.T for m in models])
        sources, frames, components = turned.shape
        activations = aligned((sources, components, frames), np.float32)
        activations[...] = turned.swapaxes(1, 2)
        sizes = np.array([len(m.activations) for m in models])
        self._factors = Factors(bases, activations, turned, sizes)

        blocks = bases.shape[1] // SINGLES
        self._blocks_in_task = max(-(-blocks // _MOST_TASKS), components // SINGLES)
        tasks = -(-blocks // self._blocks_in_task)
        shape = tasks, sources, frames // SINGLES, 2, components, SINGLES
        self._gradients = aligned(shape, np.float32)

        def scratch() -> Space:
            block = aligned((sources, SINGLES, frames), np.float32)
            return Space(block, empty_row(mixture), empty_strip(components))

        self._crew = Crew(tasks, scratch)

    def advance(self) -> float:
        """The E-step, and the M-step for the bases. Returns the priors' penalty: none."""
        general = unless_stereo(len(self._mixture.observed))
        arguments = self._factors, self._blocks_in_task, self._gradients, general
        self._crew.run(_advance, len(self._gradients), self._mixture, self._found, *arguments)
        return 0.0

    def conclude(self, gains: Real) -> None:
        """The M-step for the activations; then take on `gains` (source, frequency)."""
        _conclude(self._factors, self._gradients, gains, self._mixture.observed.shape[3])

    def finish(self) -> None:
        for j, model in enumerate(self._models):
            unpad(self._factors.bases[j], self._factors.activations[j], model)


@kernel
def _advance(
    queue: Index,
    space: Space,
    mixture: Observed,
    found: Statistics,
    factors: Factors,
    blocks_in_task: int,
    gradients: Real,
    general: int | None,
) -> None:
    bins, size = len(mixture.noise), blocks_in_task * SINGLES
    block, row, strip = space
    for task in claim(queue):
        for low in range(task * size, min((task + 1) * size, bins), SINGLES):
            count, fresh = min(SINGLES, bins - low), low == task * size
            for j in range(len(block)):
                _power(factors.bases[j, low : low + SINGLES], factors.activations[j], block[j])
            for i in range(count):
                expect(mixture, low + i, block, i, found, row, general)
            for j in range(len(block)):
                w, h = factors.bases[j, low : low + SINGLES], factors.activations[j]
                _bases_gradient(block[j], w, factors.turned[j], strip)
                step(strip, _EXPONENT, factors.components[j], w[:count])
                _add_activations_gradient(block[j], w, h, strip, gradients[task, j], fresh)


@helper
def _power(bases: Real, activations: Real, out: Real) -> None:
    for start in range(0, out.shape[1], SINGLES):
        multiply(bases, activations, start, out)


@helper
def _bases_gradient(posterior: Real, bases: Real, turned: Real, strip: Strip) -> None:
    """Put the block's bases and their gradient in `strip`."""
    begin(strip, bases)
    height = len(strip.negative)
    for top in range(0, posterior.shape[1], height):
        gather(posterior, True, top, 0, strip.negative)
        add_gradient(strip, turned[top : top + height], _BETA, False)


@helper
def _add_activations_gradient(
    posterior: Real, bases: Real, activations: Real, space: Strip, gradient: Real, fresh: bool
) -> None:
    """`gradient` is (strip, up or down, component, lane), and starts from zero if `fresh`."""
    factor, _, _, negative, positive, sums = space
    for n in range(len(gradient)):
        up, down = gradient[n, 0], gradient[n, 1]
        for k in range(len(activations)):
            store(factor, (k,), load(activations, (k, n * SINGLES)))
            if fresh:
                store(up, (k,), 0)
                store(down, (k,), 0)
        for i in range(len(bases)):
            store(negative, (i,), load(posterior, (i, n * SINGLES)))
        add_gradient(Strip(factor, up, down, negative, positive, sums), bases, _BETA, False)


@kernel
def _conclude(factors: Factors, gradients: Real, gains: Real, frames: int) -> None:
    """Update the activations, give them unit mean, and put all scale in the bases."""
    for j in range(len(gains)):
        for k in range(factors.components[j]):
            h, level = factors.activations[j, k], np.float32(0)
            for n in range(gradients.shape[2]):
                up = down = splat(np.float32(0))
                for task in range(len(gradients)):
                    up += load(gradients, (task, j, n, 0, k))
                    down += load(gradients, (task, j, n, 1, k))
                store(h, (n * SINGLES,), load(h, (n * SINGLES,)) * sqrt(up / (down + TINY)))
            for n in range(frames):
                h[n] = max(h[n], np.float32(FLOOR))
                level += h[n] / np.float32(frames)
            for n in range(frames):
                h[n] = factors.turned[j, n, k] = h[n] / level
            for f in range(gains.shape[1]):
                factors.bases[j, f, k] *= gains[j, f] * level
