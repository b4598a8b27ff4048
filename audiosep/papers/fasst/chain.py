"""FASST's spectral model: `(W U G H)` excitation times `(W U G H)` filter (III-E, IV-B-4)."""

from dataclasses import dataclass
from functools import reduce
from operator import matmul
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from audiosep.models.spectral import Gradient, step
from audiosep.papers.fasst.states import States
from audiosep.runtime.arrays import TINY, Real

Matrix: TypeAlias = Real | sparse.csr_array

_SPARSE_BELOW = 0.1
"""With more non-zeros than this, dense products are faster."""

_STATE_FLOOR = 1e-5
"""A state must explain every frequency, so its spectrum gets this much of its mean everywhere."""


@dataclass
class Factor:
    """One matrix of a chain. Its zeros stay zero."""

    matrix: Matrix
    free: NDArray[np.bool_]
    """Which of `entries` adapt."""
    name: str = ""

    @classmethod
    def of(cls, values: Matrix, adaptive: Any, name: str = "") -> "Factor":
        """`adaptive` is a flag, or flags that broadcast to the shape of `values`."""
        flags = np.broadcast_to(adaptive, values.shape)
        compact = sparse.csr_array(values, dtype=np.float32)
        compact.eliminate_zeros()
        if compact.nnz < _SPARSE_BELOW * flags.size:
            return cls(compact, flags[compact.tocoo().coords], name)
        dense = compact.toarray()
        return cls(dense, flags & (dense > 0), name)

    @property
    def entries(self) -> Real:
        """The stored values, to change in place."""
        return self.matrix if isinstance(self.matrix, np.ndarray) else self.matrix.data

    @property
    def scalable(self) -> bool:
        return bool(self.free.any()) and not self.entries[~self.free].any()

    def sample(self, left: Matrix | None, middle: Real, right: Matrix | None) -> Real:
        """`left.T @ middle @ right.T` at the stored entries; `None` is the identity."""
        if left is not None:
            middle = left.T @ middle
        if right is not None:
            middle = middle @ right.T
        return middle if isinstance(self.matrix, np.ndarray) else middle[self.matrix.tocoo().coords]


@dataclass
class Part:
    """The excitation or the filter: `spectral` factors (W, U) times `temporal` ones (G, H)."""

    spectral: list[Factor]
    temporal: list[Factor]
    states: States | None = None
    """If given, `temporal` is `G` alone, with one non-zero entry in each column."""

    def patterns(self) -> Real | None:
        spectra = _product(self.spectral)
        if spectra is None:
            return None
        spectra = _dense(spectra)
        return spectra + _STATE_FLOOR * spectra.mean(0) + TINY if self.states else spectra

    def power(self) -> Real:
        both = self.patterns(), _product(self.temporal)
        return _dense(reduce(matmul, [one for one in both if one is not None]))

    def update(self, factor: Factor, negative: Real, positive: Real, exponent: float) -> None:
        """FASST 30, by way of the small products `W U` and `G H`."""
        is_spectral = any(one is factor for one in self.spectral)
        side = self.spectral if is_spectral else self.temporal
        at = next(k for k, one in enumerate(side) if one is factor)
        left, right = _product(side[:at]), _product(side[at + 1 :])
        across = _product(self.temporal) if is_spectral else self.patterns()
        parts = []
        for gradient in (negative, positive):
            if across is not None:
                gradient = gradient @ across.T if is_spectral else across.T @ gradient
            parts.append(factor.sample(left, gradient, right))
        updated = factor.entries.copy()
        step(updated, parts[0] + TINY, parts[1], exponent)  # What no frame uses stays as it is.
        np.copyto(factor.entries, updated, where=factor.free)


class Chain:
    """A spectral model that is the product of its `parts`, and of a gain for each frequency."""

    def __init__(self, parts: list[Part]) -> None:
        self.parts = parts
        self._powers = [part.power() for part in parts]
        self._gains = np.ones((len(self._powers[0]), 1), np.float32)
        self._turns = [
            (k, factor)
            for k, part in enumerate(parts)
            for factor in part.temporal + part.spectral
            if factor.free.any()
        ]

    @property
    def factors(self) -> int:
        return len(self._turns)

    def power(self) -> Real:
        return reduce(np.multiply, self._powers, self._gains)

    def update(self, factor: int, gradient: Gradient) -> None:
        k, matrix = self._turns[factor]
        part = self.parts[k]
        rest = reduce(np.multiply, self._powers[:k] + self._powers[k + 1 :], self._gains)
        if part.states and matrix is part.temporal[0]:
            spectra = part.patterns()  # States are fitted alone, and under Itakura-Saito only.
            assert spectra is not None
            matrix.matrix = part.states.decode(spectra, gradient.data / (rest + 1e-20))
        else:
            part.update(
                matrix, gradient.negative * rest, gradient.positive * rest, gradient.exponent
            )
        self._powers[k] = part.power()

    def rescale(self, gains: Real) -> None:
        """FASST IV-B-5, with the scale gathered in the gains, since any factor may be fixed."""
        self._gains *= gains[:, None]
        for k, factor in self._turns:
            states = self.parts[k].states
            if factor.scalable and not (states and factor is self.parts[k].temporal[0]):
                level = np.clip(factor.entries.mean(), 1e-3, 1e3)
                factor.entries[...] /= level
                self._powers[k] = self._powers[k] / level
                self._gains *= level
        np.clip(self._gains, 1e-20, 1e20, out=self._gains)

    def matrices(self) -> dict[str, Real]:
        """Every factor by its name, and the `gains`."""
        factors = [factor for part in self.parts for factor in part.spectral + part.temporal]
        return {one.name: _dense(one.matrix) for one in factors} | {"gains": self._gains[:, 0]}

    def penalty(self) -> float:
        return sum(part.states.penalty() for part in self.parts if part.states)


def _product(factors: list[Factor]) -> Matrix | None:
    return reduce(matmul, [factor.matrix for factor in factors]) if factors else None


def _dense(matrix: Matrix) -> Real:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
